"""Builds a scenario from an operator's files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from app import readers
from app.errors import BadInput, TooLarge
from app.mechanisms.internal.fleet import HOUR
from app.readers.context import option
from app.schema import MAX_KW
from app.series import Series
from app.studies.backtest.households import own_needs_wh
from app.studies.backtest.scenario import Households, Scenario, Visits
from app.studies.backtest.settings import Settings
from app.units import Bools, Floats, Ints, to_w, to_wh

MAX_SLOTS = 250_000
MAX_HOME_SLOTS = 20_000_000
MAX_STAY_SECONDS = 14 * 24 * HOUR
DEFAULT_RENEWABLES_KW = 100


@dataclass(frozen=True)
class Loaded:
    scenario: Scenario
    rows: Ints
    """By visit: its 0-based data row in the sessions file."""
    currency: str | None
    notes: list[str]
    """What was assumed or left out."""


def load_scenario(settings: Settings) -> Loaded:
    """The whole local days that have sessions, as far as the prices reach."""
    options = readers.Options(
        timezone=settings.timezone, date_order=settings.date_order, decimal=settings.decimal
    )
    of_prices = options | readers.Options(select=settings.price_select, unit=settings.price_unit)
    of_sessions = options | readers.Options(select=settings.sessions_select, unit=settings.sessions_unit)
    with _hinting_at_flags_of("price"):
        prices = readers.read_series(readers.load(settings.prices), kind="price", **of_prices)
    with _hinting_at_flags_of("sessions"):
        sessions = readers.read_sessions(readers.load(settings.sessions), **of_sessions)
    zone = _zone([settings.timezone, sessions.timezone, prices.timezone])
    notes = _remarks(
        str(settings.prices), [_with_flags_of("price", note) for note in prices.notes], prices.skipped
    )
    notes += _remarks(
        str(settings.sessions),
        [_with_flags_of("sessions", note) for note in sessions.notes],
        sessions.skipped,
    )
    edges = _edges(settings, prices.series, sessions, zone)
    wholesale = _carried_over_gaps(prices.series.mean_over(edges), str(settings.prices), notes)
    households = _households(settings, options, edges, notes)
    inside = (sessions.departure > edges[0]) & (sessions.arrival < edges[-1])
    hour, minute = map(int, settings.prices_known_at.split(":"))
    scenario = Scenario(
        start=int(edges[0]),
        rules=settings.rules(),
        limit_w=np.full(len(wholesale), to_w(settings.import_limit_kw)),
        wholesale_price=wholesale,
        grid_price=np.round(wholesale * settings.price_factor + settings.grid_fee, 6),
        feed_in_price=np.full(len(wholesale), round(settings.feed_in_price, 6), float),
        renewables_w=_renewables_w(settings, options, edges, notes),
        visits=_visits(settings, sessions, np.flatnonzero(inside), len(households)),
        households=households,
        battery_wh=to_wh(settings.battery_level_kwh),
        zone=zone,
        prices_known_at_minute=hour * 60 + minute,
    )
    notes += _session_notes(settings, sessions, inside, edges, scenario)
    return Loaded(scenario, sessions.row[inside], prices.currency, notes)


def _with_flags_of(file: str, message: str) -> str:
    """A reader's hint names `--select` and `--unit`. A backtest has those flags once for each of two files."""
    for name in ("select", "unit"):
        message = message.replace(option(name), f"--{file}-{name}")
    return message


@contextmanager
def _hinting_at_flags_of(file: str) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise BadInput(_with_flags_of(file, error.cause), field=error.field) from None


def _session_notes(
    settings: Settings, sessions: readers.Sessions, inside: Bools, edges: Ints, scenario: Scenario
) -> list[str]:
    counts = {
        "outside the span of the prices, left out": ~inside,
        "cut to the span of the prices": inside
        & ((sessions.arrival < edges[0]) | (sessions.departure > edges[-1])),
        "cut to 14 days": inside & (sessions.departure - sessions.arrival > MAX_STAY_SECONDS),
        f"without a power, taken as {settings.max_kw:g} kW (--max-kw)": inside & np.isnan(sessions.max_kw),
        "too short for one whole slot": scenario.end_slot == scenario.first_slot,
    }
    return [f"Sessions {what}: {which.sum()}." for what, which in counts.items() if which.any()]


def _zone(names: list[str | None]) -> tzinfo:
    """The flag's zone, or else the first that a file gives. Stamps in UTC say nothing about the place."""
    given = names[0] or next((name for name in names if name and name != "UTC"), None)
    return readers.zone(given) if given else UTC


def _remarks(file: str, notes: list[str], skipped: list[str]) -> list[str]:
    return [f"{file}: {note}" for note in notes] + [
        f"Rows skipped: {len(skipped)}, first {row}" for row in skipped[:1]
    ]


def _edges(settings: Settings, prices: Series, sessions: readers.Sessions, zone: tzinfo) -> Ints:
    first, last, seconds = int(prices.start[0]), int(prices.end[-1]), settings.slot_minutes * 60
    inside = (sessions.departure > first) & (sessions.arrival < last)
    if not inside.any():
        priced, charged = (
            _span(first, last),
            _span(int(sessions.arrival.min()), int(sessions.departure.max())),
        )
        raise BadInput(
            f"its sessions ({charged}) lie outside the prices ({priced})", field=str(settings.sessions)
        )
    start = _midnight(max(int(sessions.arrival[inside].min()), first), zone, days=0)
    start += max(-((start - first) // seconds), 0) * seconds
    end = min(_midnight(min(int(sessions.departure[inside].max()), last) - 1, zone, days=1), last)
    slots = (end - start) // seconds
    if slots < 1:
        raise BadInput("the prices do not cover one whole slot", field=str(settings.prices))
    if slots > MAX_SLOTS:
        raise TooLarge(f"{slots:,} slots is more than {MAX_SLOTS:,}; use fewer days or longer slots")
    return start + np.arange(slots + 1) * seconds


def _midnight(instant: int, zone: tzinfo, days: int) -> int:
    day = datetime.fromtimestamp(instant, zone).replace(hour=0, minute=0, second=0, fold=0)
    return int((day + timedelta(days=days)).timestamp())


def _span(start: int, end: int) -> str:
    return " to ".join(str(np.datetime64(instant, "s").astype("datetime64[D]")) for instant in (start, end))


def _carried_over_gaps(price: Floats, file: str, notes: list[str]) -> Floats:
    known = np.flatnonzero(~np.isnan(price))
    if not len(known):
        raise BadInput("has no price for the days of the sessions", field=file)
    if len(known) < len(price):
        notes.append(f"{file}: slots without a price, given the one before: {len(price) - len(known)}.")
    return price[known[np.maximum(np.searchsorted(known, np.arange(len(price)), side="right") - 1, 0)]]


def _covered(series: Series, edges: Ints, file: str, notes: list[str]) -> Floats:
    """The mean in each slot, with 0 where the file has nothing."""
    missing = np.isnan(series.mean_over(edges))
    if missing.all():
        spans = _span(int(series.start[0]), int(series.end[-1])), _span(int(edges[0]), int(edges[-1]))
        raise BadInput(f"its values ({spans[0]}) lie outside the backtest ({spans[1]})", field=file)
    if missing.any() and (note := f"{file}: does not cover every slot; 0 stands for the rest.") not in notes:
        notes.append(note)
    return series.mean_over(edges, default=0)


def _renewables_w(settings: Settings, options: readers.Options, edges: Ints, notes: list[str]) -> Floats:
    power_w = np.zeros(len(edges) - 1)
    if settings.renewables is None:
        return power_w
    file = str(settings.renewables)
    shares = readers.read_renewables(readers.load(settings.renewables), **options)
    installed_kw = {"solar": settings.solar_kw, "wind": settings.wind_kw}
    if settings.solar_kw is None and settings.wind_kw is None:
        kind = min(shares)
        installed_kw = {kind: DEFAULT_RENEWABLES_KW}
        notes.append(
            f"Took {DEFAULT_RENEWABLES_KW} kW of {kind}; set the size with --solar-kw and --wind-kw."
        )
    for kind, size_kw in installed_kw.items():
        if size_kw and kind not in shares:
            raise BadInput(f"holds no {kind}, which --{kind}-kw asks for", field=file)
        if size_kw:
            power_w += np.maximum(_covered(shares[kind], edges, file, notes), 0) * size_kw * 1000
    return power_w


def _households(settings: Settings, options: readers.Options, edges: Ints, notes: list[str]) -> Households:
    slots = len(edges) - 1
    if settings.homes is None:
        return Households.none(slots)
    file, homes = str(settings.homes), readers.read_homes(readers.load(settings.homes), **options)
    if len(homes) * slots > MAX_HOME_SLOTS:
        raise TooLarge(
            f"{len(homes):,} homes over {slots:,} slots is more than {MAX_HOME_SLOTS:,} values", field=file
        )
    notes += _remarks(file, homes.notes, homes.skipped)
    surplus_kw = [
        home.pv_kw.mean_over(edges, default=0) - _covered(home.load_kw, edges, file, notes)
        for home in homes.values()
    ]
    surplus_wh = np.round(np.column_stack(surplus_kw) * settings.slot_minutes * 1000 / 60).astype(np.int64)
    if not (surplus_wh > 0).any():
        notes.append(f"{file}: no home ever generates more than it uses, so none has anything to sell.")
    capacity_wh = np.full(len(homes), to_wh(settings.home_storage_kwh))
    return Households(
        area=np.arange(len(homes)) % settings.areas,
        capacity_wh=capacity_wh,
        level_wh=np.zeros_like(capacity_wh),
        max_w=np.full(len(homes), to_w(settings.home_storage_kw)),
        surplus_wh=surplus_wh,
        reserve_wh=own_needs_wh(surplus_wh, capacity_wh, settings.slot_minutes),
        ask_share=np.broadcast_to(np.nan, surplus_wh.shape),
    )


def _visits(settings: Settings, sessions: readers.Sessions, kept: Ints, homes: int) -> Visits:
    """Each session is a member of its own, but for the share that is dealt to the homes in turn."""
    max_kw = np.minimum(np.nan_to_num(sessions.max_kw[kept], nan=settings.max_kw), MAX_KW)
    max_w = np.floor(max_kw * 1000 + 1e-6).astype(np.int64)
    dealt = np.floor(np.arange(len(kept) + 1) * settings.home_driver_share).astype(np.int64)
    of_home = np.diff(dealt) > 0
    return Visits(
        arrival=sessions.arrival[kept],
        departure=np.minimum(sessions.departure, sessions.arrival + MAX_STAY_SECONDS)[kept],
        energy_wh=np.floor(sessions.energy_kwh[kept] * 1000 + 1e-6).astype(np.int64),
        max_w=max_w,
        min_w=np.minimum(to_w(settings.min_kw), max_w),
        swap_w=to_w(settings.swap_kw) * of_home,
        member=np.where(of_home, dealt[:-1] % max(homes, 1), homes + np.arange(len(kept))),
    )
