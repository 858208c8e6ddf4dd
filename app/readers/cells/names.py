"""Names compared without regard to case, accents, spacing or punctuation."""

import re
import unicodedata
from functools import lru_cache

MAX_NAME_CHARS = 200
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKD", name))
    bare = "".join(char for char in spaced.casefold() if not unicodedata.combining(char))
    return tuple(_WORD.findall(bare.replace("ø", "o")))


def words(name: str) -> tuple[str, ...]:
    return _words(name[:MAX_NAME_CHARS])


def key(name: str) -> str:
    return "".join(words(name))


def folded(name: str) -> str:
    """Gentler than `key`: `A+` and `A-` stay apart."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def vocabulary(spaced: str) -> frozenset[str]:
    return frozenset(spaced.split())


def mentions(name: str, wanted: frozenset[str]) -> bool:
    return key(name) in wanted or not wanted.isdisjoint(words(name))
