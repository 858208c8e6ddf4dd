"""Dates in their usual spellings, as days since 1970."""

import re
from datetime import date, datetime
from functools import lru_cache

from app.readers.cells.names import vocabulary, words
from app.readers.context import DateOrder

EPOCH = date(1970, 1, 1)
YEARS = range(1971, 2200)

_WEEKDAY = r"(?:[^\W\d]{2,10}[.,]*\s+)?"
_YEAR_FIRST = re.compile(
    _WEEKDAY + r"(\d{4})[-/.年]\s?(\d{1,2})[-/.月]\s?(\d{1,2})[.日]?|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(_WEEKDAY + r"(\d{1,2})[-/.]\s?(\d{1,2})[-/.]\s?(\d{4}|\d\d)\.?")
_ENGLISH_MONTHS = {
    spelling: month
    for month, spellings in {
        "jan": "januar janner janvier janv januari enero ene",
        "feb": "februar fevrier fevr februari febrero",
        "mar": "marz mrz mars maart mrt marzo marts",
        "apr": "avril avr abril abr",
        "may": "mai maj mei mayo",
        "jun": "juni juin junio",
        "jul": "juli juillet juil julio",
        "aug": "aout augusti augustus agosto ago",
        "sep": "septembre septiembre",
        "oct": "oktober okt octobre octubre",
        "nov": "novembre noviembre",
        "dec": "dezember dez decembre desember des diciembre dic",
    }.items()
    for spelling in vocabulary(spellings)
}
# A part that the text lacks is taken from the default, so two defaults expose it.
_DEFAULTS = (datetime.fromisoformat("2001-01-01"), datetime.fromisoformat("2004-03-03"))


@lru_cache(maxsize=16_384)
def day_number(text: str, order: DateOrder) -> int | None:
    """`order` matters only where day and month are both numbers and stand before the year."""
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            day = date(*(int(part) for part in found.groups() if part))
        elif found := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, found.groups())
            month, day_of_month = (second, first) if order == "dmy" else (first, second)
            day = date(year if len(found[3]) == 4 else 2000 + year, month, day_of_month)
        else:
            day = _spelt_out(text)
    except (ValueError, OverflowError):
        return None
    return (day - EPOCH).days if day.year in YEARS else None


def _spelt_out(text: str) -> date:
    found = [_ENGLISH_MONTHS.get(word, word) for word in words(text) if word != "de"]
    if not 0 < len(found) <= 5 or len(re.findall(r"\d+", text)) != 2 or not re.search(r"[^\W\d]{3}", text):
        raise ValueError(text)
    from dateutil.parser import parse

    one, other = (
        parse(" ".join(found), default=default, dayfirst=True, ignoretz=True) for default in _DEFAULTS
    )
    if one != other:
        raise ValueError(text)
    return one.date()
