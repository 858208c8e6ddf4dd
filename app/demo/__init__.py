"""`voltfair demo`: made-up members who use a real market through its HTTP API.

A mechanism's demo is a module of this package that exports `DEMO`, a subclass of `Demo`, and its line in `DEMOS`.
The player (`app.demo.player`) opens a test-clock market with `settings`, and then calls:

    set_up()
    for each day:   prepare_day(tomorrow)   (and first today), then start_day(today)
        for each slot:   before_slot(start), [the slot clears], after_slot(start, slot)
    summarise()     after the one day; never with --serve

With --serve, people use the console at the same time. They may end or change sessions, and step the clock:
`before_slot` is then left out for the slots that they cleared, so it should do all that is due by `start`.
`after_slot` is called for every slot. Send what they could make impossible with `market.attempt`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from importlib import import_module
from typing import Any

from app.clock import epoch
from app.demo.chargers import Chargers
from app.demo.client import Json, MarketClient
from app.studies.internal.day import QUARTER_SECONDS, Day

DEMOS = ["internal", "community", "broker", "routing"]


@dataclass(frozen=True)
class Choices:
    """What the user chose on the command line. None leaves it to the demo."""

    seed: int = 1
    members: int | None = None
    strategy: str | None = None
    delivery: str | None = None
    price_factor: float | None = None
    grid_fee: float | None = None
    feed_in_price: float | None = None
    import_limit_kw: float | None = None

    def settings(self) -> Json:
        """Those that are market settings. They take the place of the demo's own."""
        chosen = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value for name, value in chosen.items() if name not in ("seed", "members")}


@dataclass(frozen=True)
class Summary:
    figures: dict[str, Any]
    """For --json: plain keys that carry their units."""
    lines: list[tuple[str, str]]
    """For people: a label and a sentence each."""
    failures: list[str] = field(default_factory=list)
    """What must never happen, such as a broken promise. With any, the command exits 1."""


class Demo(ABC):
    """The people and devices of one market. It is made before any server starts, and may refuse its choices."""

    slot_minutes = 15
    busy_hour = 14.0
    """--serve plays quickly up to this local time."""
    unused_settings: tuple[str, ...] = ("strategy", "delivery")
    """Those that play no part in this mechanism. Choosing one is refused."""

    market: MarketClient
    chargers: Chargers
    """Both are there from `set_up` on."""

    def __init__(self, day: Day, choices: Choices) -> None:
        self.day = day
        """The first day. Later ones repeat its prices and weather."""
        self.today = day
        """The day that the clock has reached."""
        self.choices = choices

    @property
    def slot(self) -> timedelta:
        return timedelta(minutes=self.slot_minutes)

    def weather(self, start: datetime) -> tuple[float, float]:
        """Today's sun and wind at this time, as shares of their peak."""
        quarter = (epoch(start) - self.today.edges[0]) // QUARTER_SECONDS
        return float(self.today.solar[quarter]), float(self.today.wind[quarter])

    @abstractmethod
    def settings(self) -> Json:
        """The market's settings, but for its id, mechanism, currency, zone, slot length and clock."""

    @abstractmethod
    def set_up(self) -> None:
        """Enrol the members and add the chargers."""

    def prepare_day(self, day: Day) -> None:
        """Send what is known a day ahead. By default that is the wholesale price."""
        self.market.put_series("price", day.series(day.price))

    def start_day(self, day: Day) -> None:  # noqa: B027
        """The clock has reached this day."""

    def before_slot(self, start: datetime) -> None:  # noqa: B027
        """The clock stands at `start` and its gate is open: plug in, unplug, offer and bid."""

    def after_slot(self, start: datetime, slot: Json) -> None:
        """The slot is cleared, and `slot` is what the API shows of it. By default the chargers run through it."""
        self.chargers.run_slot(start, start + self.slot)

    @abstractmethod
    def summarise(self) -> Summary:
        """The day's result, from the API. Every meter reading has been billed by now."""

    def guests(self) -> dict[str, str]:
        """Tokens to try in the console beside the operator's, by a label such as "A driver"."""
        return {}


def demo_of(mechanism: str) -> type[Demo]:
    demo: type[Demo] = import_module(f"app.demo.{mechanism}").DEMO
    return demo
