"""What the user said about a file, what was noticed while reading it, and the wording of both."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Literal, TypedDict

from app.errors import BadInput
from app.readers.times.zones import zone

Kind = Literal["price", "power"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]

MAX_QUOTED_CHARS = 60
MAX_LISTED = 40
JOINERS = "\u200c\u200d"
"""Not printable by themselves, but part of the spelling of Persian and Indic names, and of emoji."""


class Options(TypedDict, total=False):
    """What every reader takes. Each settles something that a file may leave open."""

    timezone: str | None
    """The zone of stamps without an offset."""
    default_timezone: str | None
    """The market's zone: the last resort for such stamps."""
    select: str | None
    unit: str | None
    date_order: DateOrder | None
    decimal: DecimalMark | None
    day: date | None
    """The date of a file that holds only times of day."""


@dataclass
class Context:
    """One reading of one file."""

    kind: Kind | None = None
    currency: str | None = None
    """The market's."""
    timezone: str | None = None
    default_timezone: str | None = None
    select: str | None = None
    unit: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    day: date | None = None
    wants_shape_only: bool = False
    """Values will be scaled to their peak, so they need no unit."""
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.currency = self.currency and self.currency.upper()
        if self.timezone:
            zone(self.timezone)  # A misspelt zone is refused even where the file needs none.

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class NotRecognised(BadInput):
    """The content is no data of the kind asked for. In an archive, the other members may still be."""


def option(name: str) -> str:
    """An option as the command line and the API spell it."""
    return f"--{name.replace('_', '-')} (over HTTP, ?{name}=)"


def printable(text: str) -> str:
    """Text from a file, on one line and free of anything that would steer a terminal."""
    text = unicodedata.normalize("NFC", text)
    return " ".join("".join(char if char.isprintable() or char in JOINERS else " " for char in text).split())


def quoted(text: str) -> str:
    return repr(text if len(text) <= MAX_QUOTED_CHARS else text[:MAX_QUOTED_CHARS] + "...")


def listed(names: Iterable[str]) -> str:
    names = list(names)
    shown = ", ".join(map(quoted, islice(names, MAX_LISTED)))
    return shown + (f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else "")
