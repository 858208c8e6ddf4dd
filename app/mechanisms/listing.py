"""A rule for the lists of participants in a problem."""

from collections.abc import Sequence
from typing import Protocol, TypeVar


class Identified(Protocol):
    @property
    def id(self) -> str: ...


Listed = TypeVar("Listed", bound=Sequence[Identified])


def distinct_ids(items: Listed) -> Listed:
    """A pydantic validator that refuses a list in which two items share an id."""
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        if first.setdefault(item.id, index) != index:
            raise ValueError(f"items {first[item.id]} and {index} have the same id, {item.id!r}")
    return items
