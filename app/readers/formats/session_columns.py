"""Which columns of a table hold a session's arrival, departure, energy and power, and who published it."""

import re
from dataclasses import dataclass, replace

from app.errors import BadInput
from app.readers.cells.measures import unit_in
from app.readers.cells.names import key, mentions, vocabulary, words
from app.readers.context import Context, NotRecognised, listed, option, quoted
from app.readers.tables.headers import END_WORDS, START_WORDS, TimeColumn, time_columns
from app.readers.tables.statements import stated_habits
from app.readers.tables.table import Table
from app.readers.times.wall import Habits

ARRIVAL = re.compile("arriv|ankunft|(?<!un)plug(ged)?in|(?<!dis)connect(ion|ed)?(time|start|at|$)|ladebeginn")
DEPARTURE = re.compile("depart|abfahrt|plug(ged)?out|unplug|disconnect|ladeende")
# What the driver foresaw, or when the battery was full, is not when the car left.
NOT_THE_STAY = re.compile("estimat|request|expect|plan|done")
POWER_WORDS = vocabulary("max maximum pmax peak rated power leistung kw")


@dataclass(frozen=True)
class Publisher:
    format: str
    columns: frozenset[str]
    habits: Habits
    energy_unit: str | None = None


CALIFORNIA = Habits(usual_zone="America/Los_Angeles")
NORWAY = Habits(usual_zone="Europe/Oslo", date_order="dmy", decimal="comma")
SWITZERLAND = Habits(usual_zone="Europe/Zurich", date_order="dmy", decimal="point")
PUBLISHERS = (
    Publisher("acn", vocabulary("connectiontime disconnecttime kwhdelivered"), CALIFORNIA),
    Publisher("acn", vocabulary("deliveredenergykwh estimateddeparture"), CALIFORNIA),
    Publisher("norway", vocabulary("startplugin endplugout elkwh"), NORWAY),
    Publisher("norway", vocabulary("plugintime plugouttime energysession"), NORWAY, energy_unit="kWh"),
    Publisher("epfl", vocabulary("ccs arrival departure energywh"), SWITZERLAND),
)


@dataclass(frozen=True)
class SessionColumns:
    table: Table
    format: str
    habits: Habits
    arrivals: list[str]
    departures: list[str]
    energy: int
    energy_unit: str | None
    power: int | None


def names_sessions(table: Table) -> bool:
    """Whether the header leaves no doubt: a start, an end and an energy alone could be a meter's series."""
    has = [any(pattern.search(name) for name in table.keys) for pattern in (ARRIVAL, DEPARTURE)]
    return all(has) or (
        any(name.startswith(("session", "transaction")) for name in table.keys) and bool(_energies(table))
    )


def session_columns(table: Table, context: Context) -> SessionColumns:
    times = [column for column in time_columns(table) if not NOT_THE_STAY.search(key(column.name))]
    arriving, leaving = _matching(times, ARRIVAL, START_WORDS), _matching(times, DEPARTURE, END_WORDS)
    energies = _energies(table)
    for name, found in (("arrival", arriving), ("departure", leaving), ("energy_kwh", energies)):
        if not found:
            raise NotRecognised(
                f"sessions need a filled column {name}, and it has {listed(table.names)}", field=table.label
            )
    publisher = next((known for known in PUBLISHERS if known.columns <= set(table.keys)), None)
    habits = stated_habits(table, arriving)
    if publisher:
        habits = replace(
            publisher.habits, zone=habits.zone, usual_zone=habits.usual_zone or publisher.habits.usual_zone
        )
    day = [column for column in times if column.shape == "date" and column not in leaving]
    return SessionColumns(
        table=table,
        format=publisher.format if publisher else "sessions",
        habits=habits,
        arrivals=_stamps(table, arriving, day),
        departures=_stamps(table, leaving, []),
        energy=_chosen_energy(table, energies, context),
        energy_unit=publisher.energy_unit if publisher else None,
        power=_power(table, context),
    )


def _matching(times: list[TimeColumn], exact: re.Pattern[str], loose: frozenset[str]) -> list[TimeColumn]:
    times = [column for column in times if column.shape in ("stamp", "date", "time")]
    found = [column for column in times if exact.search(key(column.name))]
    found = found or [column for column in times if mentions(column.name, loose)]
    return sorted(found, key=lambda column: not column.is_absolute)


def _stamps(table: Table, own: list[TimeColumn], dates: list[TimeColumn]) -> list[str]:
    """One column of stamps, or a date and a time of day joined."""
    shaped = {column.shape: table.cells(column.index) for column in reversed([*own, *dates[:1]])}
    if "stamp" not in shaped and "time" in shaped and "date" in shaped:
        return [
            f"{day} {time}" if time else "" for day, time in zip(shaped["date"], shaped["time"], strict=True)
        ]
    return shaped.get("stamp") or table.cells(own[0].index)


def _quantity(name: str) -> str | None:
    unit = unit_in(name)
    return unit.quantity if unit else None


def _energies(table: Table) -> list[int]:
    def is_energy(name: str) -> bool:
        return _quantity(name) == "energy" or (not _quantity(name) and key(name).startswith("energ"))

    found = [column for column, name in enumerate(table.names) if is_energy(name)]
    return [column for column in found if not re.search("capacity|battery|cost|permile", table.keys[column])]


def _chosen_energy(table: Table, columns: list[int], context: Context) -> int:
    """What the car took, where the file also has what its driver asked for."""
    names = [table.names[column] for column in columns]
    if context.select:
        fitting = [n for n in columns if set(words(context.select)) <= set(words(table.names[n]))]
    else:
        delivered = [n for n in columns if re.search("deliver|charged|^energykwh$", table.keys[n])]
        fitting = (
            delivered or [n for n in columns if not re.search("request|meter", table.keys[n])] or columns
        )
    if len(fitting) != 1:
        raise BadInput(
            f"choose the column of energy with {option('select')} from {listed(names)}", field=table.label
        )
    if len(columns) > 1 and not context.select:
        context.note(
            f"Took the energy from {quoted(table.names[fitting[0]])}; choose another with {option('select')}."
        )
    return fitting[0]


def _power(table: Table, context: Context) -> int | None:
    found = [
        column
        for column, name in enumerate(table.names)
        if _quantity(name) == "power"
        and mentions(name, POWER_WORDS)
        and not re.search("req|av|mean|min", key(name))
    ]
    if not found and (bare := table.find("maxpower", "pmax", "peakpower", "power")) is not None:
        context.note(f"{quoted(table.names[bare])} states no unit, so it was left out; name it max_kw.")
    return min(found, key=lambda column: "max" not in table.keys[column], default=None)
