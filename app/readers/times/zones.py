"""Time zones by name, as users and column headings spell them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from app.errors import BadInput

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_OFFSET_IN_TEXT = re.compile(
    r"(?:(?<![A-Z])(?:UTC|Utc|GMT)|(?<![A-Za-z])(?:utc|gmt))(?![a-z])(\s*[+-]\d{1,2}(?::?[0-5]\d)?)?"
)
_NAME_IN_TEXT = re.compile(r"[A-Za-z]{2,12}/[A-Za-z_/-]{2,40}")

# In a heading, these stand for the region's wall clock in every season.
_REGIONS = {
    "Europe/Brussels": ("cet", "cest", "mez", "mesz"),
    "Europe/Helsinki": ("eet", "eest"),
    "Europe/Lisbon": ("wet",),
    "Europe/London": ("bst",),
    "America/New_York": ("ept",),
    "America/Los_Angeles": ("ppt",),
}
# These are also words, as in "Date et heure", so they count only where a zone would stand.
_SHORT_REGIONS = {"et": "America/New_York", "pt": "America/Los_Angeles"}
_SHORT_REGION = re.compile(r"(?:^|[(\[_]|(?:time|stamp|hour|\d)\W+)(et|pt)[)\]]?$", re.IGNORECASE)
# These stand for several zones, or for one with or without its summer time.
_ABBREVIATION = re.compile(
    r"(?<![A-Za-z])(?:(?:[ACEMP]|A[CEK]|NZ)[SD]T|(?:[HIJK]|AW|SA)ST|HKT|SGT|BRT|MSK)(?![A-Za-z])"
    r"|(?<=_)(?:[cemp]|ae)[sd]t$"
)


def zone(name: str) -> tzinfo:
    """The zone for an IANA name such as Europe/Berlin, or a fixed offset such as +10:00 or UTC+10."""
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (offset := _OFFSET.fullmatch(name)) and int(offset[2]) <= 14:
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    if known := _iana_names().get(name.lower()):
        return ZoneInfo(known)
    raise BadInput(
        f"{name[:60]!r} is not a time zone; use a name such as Europe/Berlin or an offset such as +01:00",
        field="timezone",
    )


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def offset_name(seconds: int) -> str:
    """A fixed offset from UTC, spelled as `zone` takes it."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def offset_in(text: str) -> str | None:
    """UTC or the fixed offset that a heading such as `Time (UTC+10)` states."""
    found = _OFFSET_IN_TEXT.search(text)
    if not found or region_in(text):  # "GMT/BST" is a wall clock.
        return None
    return "UTC" + "".join((found[1] or "").split())


def region_in(text: str) -> str | None:
    """The wall clock that a heading such as `MTU (CET/CEST)` or `Time (Europe/Oslo)` names."""
    for name in _NAME_IN_TEXT.findall(text):
        if known := _iana_names().get(name.lower()):
            return known
    if short := _SHORT_REGION.search(text):
        return _SHORT_REGIONS[short[1].lower()]
    words = set(re.findall("[a-z]+", text.lower()))
    return next((region for region, names in _REGIONS.items() if words.intersection(names)), None)


def abbreviation_in(text: str) -> str | None:
    """A name such as CST or EST, which does not settle the clock."""
    found = _ABBREVIATION.search(text)
    return found[0].upper() if found else None


def goes_by(name: str, abbreviation: str) -> bool:
    """Whether a zone is called so in its winter or its summer."""
    return any(datetime(2025, month, 15, tzinfo=zone(name)).tzname() == abbreviation for month in (1, 7))
