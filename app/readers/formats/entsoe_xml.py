"""ENTSO-E's price document (A44), from the API or the website, in any version of its namespace."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from xml.etree.ElementTree import Element

import numpy as np

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.days import day_number
from app.readers.cells.measures import Unit, unit_in
from app.readers.cells.numerals import numeral
from app.readers.cells.stamps import DAY_SECONDS, stamp
from app.readers.context import Context, NotRecognised, quoted
from app.readers.files.documents import Document
from app.readers.files.markup import text_at
from app.readers.formats.entsoe_areas import AREAS, MARKET_ZONE, auction
from app.readers.points import MAX_SKIPPED_ENTRIES, Points

INTRADAY = "A07"
REPEATING_CURVE = "A03"
"""A curve of this type leaves out a point that equals the one before."""
_RESOLUTION = re.compile(r"PT([1-9]\d{0,3})([MH])", re.ASCII)


@dataclass(frozen=True)
class Period:
    element: Element
    place: str
    start: int
    end: int
    step_seconds: int
    unit: Unit
    repeats: bool


def read(document: Document, context: Context) -> Catalog | None:
    root = document.xml
    if root is not None and root.tag == "Acknowledgement_MarketDocument":
        raise BadInput(
            f"ENTSO-E sent no prices but {quoted(text_at(root, 'Reason/text'))}", field=document.label
        )
    if root is None or root.tag != "Publication_MarketDocument":
        return None
    if root.find(".//price.amount") is None:
        raise NotRecognised("this ENTSO-E document holds no prices", field=document.label)
    auctions: dict[tuple[str, str, bool], list[Period]] = {}
    for number, series in enumerate(root.findall("TimeSeries"), 1):
        sequence = text_at(series, "classificationSequence_AttributeInstanceComponent.position") or "1"
        intraday = text_at(series, "contract_MarketAgreement.type") == INTRADAY
        periods = _periods(series, f"{document.label}, TimeSeries {number}")
        document.allowance.spend(
            rows=sum((period.end - period.start) // period.step_seconds for period in periods)
        )
        auctions.setdefault((text_at(series, "in_Domain.mRID"), sequence, intraday), []).extend(periods)
    catalog = Catalog("entsoe-xml")
    for (code, sequence, intraday), periods in auctions.items():
        name, aliases, is_main = auction(AREAS.get(code, code or "price"), sequence, intraday=intraday)
        for period, is_rival in zip(periods, _rivals(periods), strict=True):
            minutes = period.step_seconds // 60
            resolution = [f"PT{minutes}M", f"{minutes}M", f"{minutes} min", str(minutes)]
            read_period = partial(_points, period, context)
            if is_rival:
                catalog.offer(f"{name} PT{minutes}M", read_period, resolution)
            else:
                catalog.offer(name, read_period, [*aliases, code, *resolution], main=is_main)
    return catalog


def _rivals(periods: list[Period]) -> list[bool]:
    """Older documents list a local quarter-hour auction beside the hourly coupled one, with no sequence."""
    longest = max((period.step_seconds for period in periods), default=0)
    spans = sorted((period.start, period.end) for period in periods if period.step_seconds == longest)
    starts, reach = [start for start, _ in spans], [0, *accumulate((end for _, end in spans), max)]
    return [
        period.step_seconds < longest and reach[bisect_right(starts, period.end - 1)] > period.start
        for period in periods
    ]


def _periods(series: Element, place: str) -> list[Period]:
    money, energy = text_at(series, "currency_Unit.name"), text_at(series, "price_Measure_Unit.name") or "MWh"
    unit = unit_in(f"{money}/{energy}", of_price=True)
    if unit is None:
        raise BadInput(f"{quoted(energy)} is not a unit of energy", field=place)
    repeats = text_at(series, "curveType").upper() == REPEATING_CURVE
    periods = []
    for number, element in enumerate(series.findall("Period"), 1):
        here = f"{place}, Period {number}"
        start, end = (_instant(text_at(element, f"timeInterval/{tag}"), here) for tag in ("start", "end"))
        resolution = _RESOLUTION.fullmatch(stated := text_at(element, "resolution"))
        if not resolution:
            raise BadInput(f"the resolution {quoted(stated)} is not one of minutes or hours", field=here)
        if end <= start:
            raise BadInput("it does not end after it starts", field=here)
        step_seconds = int(resolution[1]) * (60 if resolution[2] == "M" else 3600)
        periods.append(Period(element, here, start, end, step_seconds, unit, repeats))
    return periods


def _instant(text: str, place: str) -> int:
    found = stamp(text)
    if not found or (day := day_number(found.date, "dmy")) is None:
        raise BadInput(f"{quoted(text)} is not a time", field=place)
    return day * DAY_SECONDS + (found.second or 0) - (found.offset or 0)


def _points(period: Period, context: Context) -> Points:
    count = (period.end - period.start) // period.step_seconds
    prices, stated = np.full(count, np.nan), np.zeros(count, dtype=np.bool_)
    for point in period.element.findall("Point"):
        position, amount = text_at(point, "position"), text_at(point, "price.amount")
        index = int(position) - 1 if position.isdecimal() and len(position) < 9 else -1
        if not 0 <= index < count or stated[index]:
            cause = "is given twice" if 0 <= index < count else f"is not between 1 and {count}"
            raise BadInput(f"the position {quoted(position)} {cause}", field=period.place)
        stated[index] = True
        if found := numeral(amount):
            prices[index] = found.value("point")
        elif len(context.skipped) < MAX_SKIPPED_ENTRIES:
            context.skipped.append(f"{period.place}, position {position}: {quoted(amount)} is not a number")
    if period.repeats:
        prices = prices[np.maximum.accumulate(np.where(stated, np.arange(count), 0))]
    known = np.flatnonzero(~np.isnan(prices))
    start = period.start + known * period.step_seconds
    return Points(
        start,
        start + period.step_seconds,
        prices[known],
        period.unit,
        context.timezone or MARKET_ZONE,
        lambda point: f"{period.place}, position {known[point] + 1}",
    )
