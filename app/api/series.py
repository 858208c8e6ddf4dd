"""Prices, renewables and the import limit over time: as points, as a downloaded file, or as a weekly tariff."""

import json
import re
from datetime import date, datetime
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import Query, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field, ValidationError

from app import readers
from app.api.bodies import check_nesting
from app.api.call import Anyone, Call, Operator
from app.api.route import api_router
from app.api.spreadsheets import ALSO_CSV, WantsCsv, csv_download
from app.api.views import Page, Paging, Since, Until, View, example, need_order
from app.clock import epoch, instant, stamp
from app.errors import BadInput, NotFound
from app.limits import SERIES_POINTS
from app.readers.tariff import WeeklyTariff
from app.schema import Instant, Schema
from app.series import Series
from app.services import series, series_changes
from app.services.series import PRICE_NAMES, PriceName, SeriesName

router = api_router("Series")

REMARKS_SHOWN = 100
END_OF_TIME = 2**40
_POINTS_BODY = re.compile(rb'(\xef\xbb\xbf)?\s*\{.*?"points"\s*:', re.DOTALL)


class Point(Schema):
    start: Instant
    end: Instant
    value: Annotated[float, Field(strict=True)]
    """Per kWh for a price; kW for a power."""


class Points(Schema):
    model_config = example(
        points=[{"start": "2027-01-15T06:00:00Z", "end": "2027-01-15T07:00:00Z", "value": 0.11}]
    )

    points: Annotated[list[Point], Field(min_length=1, max_length=SERIES_POINTS, fail_fast=True)]


class FileOptions(Schema):
    select: Annotated[str | None, Field(max_length=200)] = None
    """The node, zone, auction or column, where the file holds several."""
    unit: Annotated[str | None, Field(max_length=40)] = None
    """Such as `EUR/MWh`, `ct/kWh` or `MW`, where the file does not say."""
    timezone: Annotated[str | None, Field(max_length=80)] = None
    """The zone of times without an offset. By default the format's own, or else the market's."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Where the dates could be read either way."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the numbers could be read either way."""
    day: date | None = None
    """The day of a file that has only times of day."""
    filename: Annotated[str, Field(max_length=255)] = ""
    """The file's name. Some downloads have their date only there."""


class Span(View):
    start: datetime
    end: datetime


class Understood(Span):
    """What was stored."""

    format: str
    points: int
    step_minutes: float
    """The most common length of a point."""
    unit: str
    """As the file had it. Stored values are per kWh, or kW."""
    selected: str | None = None
    choices: list[str] = Field(default_factory=list)
    """What `select` could pick."""
    gaps: list[Span]
    """The first 100 stretches without a value."""
    skipped: list[str] = Field(default_factory=list)
    """The first 100 rows that were left out, with the cause."""
    notes: list[str] = Field(default_factory=list)


_UPLOAD = {
    "x-max-body-bytes": readers.MAX_FILE_BYTES,
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/Points"}},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    },
}


@router.put("/series/{name}", openapi_extra=_UPLOAD)
def put_series(call: Operator, name: SeriesName, options: Annotated[FileOptions, Query()]) -> Understood:
    """Replace the span that the body covers. The body is `{"points": [...]}`, or a file as it was downloaded.

    The file is recognised by its content. Finer data is averaged over each slot and coarser data repeated; the
    import limit takes its lowest value in a slot. Slots that are cleared already keep their prices and setpoints.
    """
    if call.body.startswith(b"--") and b"form-data" in call.body[:400]:
        raise BadInput("is a form; send the file itself, as with `curl --data-binary @FILE`", field="body")
    if _POINTS_BODY.match(call.body, endpos=4096):
        points = _given_points(call.body)
        understood: dict[str, Any] = {"format": "points", "unit": "per kWh" if name in PRICE_NAMES else "kW"}
    else:
        reading = _read_file(call, name, options)
        points = reading.series
        shown = ("format", "unit", "selected", "choices", "notes")
        understood = {name: getattr(reading, name) for name in shown} | {
            "skipped": reading.skipped[:REMARKS_SHOWN]
        }
    series_changes.put_series(call.db, call.market, name, points, call.clock)
    call.jobs.append("settle")
    if points.end[-1] <= epoch(call.market.first_slot):
        past = (
            "Every point lies before the market's first slot, so these serve only as history for forecasts."
        )
        understood["notes"] = [*understood.get("notes", ()), past]
    steps, counts = np.unique(points.end - points.start, return_counts=True)
    gaps = np.flatnonzero(points.start[1:] > points.end[:-1])[:REMARKS_SHOWN]
    return Understood(
        start=instant(int(points.start[0])),
        end=instant(int(points.end[-1])),
        points=len(points),
        step_minutes=steps[counts.argmax()] / 60,
        gaps=[
            Span(start=instant(int(points.end[gap])), end=instant(int(points.start[gap + 1]))) for gap in gaps
        ],
        **understood,
    )


@router.get("/series/{name}", response_model=Page[Point], responses=ALSO_CSV)
def read_series(
    call: Anyone, name: SeriesName, paging: Paging, as_csv: WantsCsv, since: Since = None, until: Until = None
) -> Page[Point] | Response:
    """The stored points that touch a period. The slots show what follows from them with tariffs and settings."""
    need_order(since, until)
    start, end = epoch(since) if since else 0, epoch(until) if until else END_OF_TIME
    start, limit = (start, None) if as_csv else (max(start, paging.after_epoch), paging.limit + 1)
    stored = series.load_series(call.db, call.market, name, start, end, limit)
    rows = list(
        zip(
            map(instant, stored.start.tolist()),
            map(instant, stored.end.tolist()),
            stored.value.tolist(),
            strict=True,
        )
    )
    if as_csv:
        return csv_download(f"{call.market.id}-{name}", ["start", "end", "value"], [rows])
    return paging.page(
        rows,
        lambda row: [epoch(row[1])],
        lambda row: Point.model_construct(start=row[0], end=row[1], value=row[2]),
    )


@router.delete("/series/{name}", status_code=204)
def remove_series(call: Operator, name: SeriesName, since: Since = None, until: Until = None) -> None:
    """Remove the points in a period, by default all. The tariff or the setting then holds there."""
    need_order(since, until)
    start, end = epoch(since) if since else 0, epoch(until) if until else END_OF_TIME
    if start < end:
        series_changes.remove_span(call.db, call.market, name, start, end, call.clock)


@router.put("/tariffs/{name}")
def put_tariff(call: Operator, name: PriceName, tariff: WeeklyTariff) -> WeeklyTariff:
    """A weekly time-of-use table in the market's local time. It holds wherever the series has no point."""
    series_changes.put_tariff(call.db, call.market, name, tariff, call.clock)
    call.jobs.append("settle")
    return tariff


@router.get("/tariffs/{name}")
def read_tariff(call: Anyone, name: PriceName) -> WeeklyTariff:
    """The weekly table of this name."""
    if (tariff := series.weekly_tariffs(call.db, call.market).get(name)) is None:
        raise NotFound(f"market {call.market.id} has no {name} tariff")
    return tariff


@router.delete("/tariffs/{name}", status_code=204)
def remove_tariff(call: Operator, name: PriceName) -> None:
    """Remove the weekly table."""
    series_changes.put_tariff(call.db, call.market, name, None, call.clock)


def _read_file(call: Call, name: str, options: FileOptions) -> readers.Reading:
    settings, is_price = call.market.settings, name in PRICE_NAMES
    return readers.read_series(
        readers.Source(call.body, options.filename),
        kind="price" if is_price else "power",
        currency=settings.currency if is_price else None,
        default_timezone=settings.timezone,
        **options.model_dump(exclude={"filename"}),
    )


def _given_points(body: bytes) -> Series:
    check_nesting(body)
    try:
        points = sorted(Points.model_validate(json.loads(body)).points, key=lambda point: point.start)
    except ValidationError as invalid:
        raise RequestValidationError(
            [{**error, "loc": ("body", *error["loc"])} for error in invalid.errors()]
        ) from None
    except ValueError as error:
        raise BadInput(f"not JSON: {error}", field="body") from None
    start = np.array([epoch(point.start) for point in points], dtype=np.int64)
    end = np.array([epoch(point.end) for point in points], dtype=np.int64)
    for faulty, cause in (
        (end <= start, "does not end after it starts"),
        (end[:-1] > start[1:], "overlaps the next"),
    ):
        if faulty.any():
            raise BadInput(f"the point at {stamp(points[faulty.argmax()].start)} {cause}", field="points")
    return Series(start, end, np.array([point.value for point in points], dtype=np.float64))
