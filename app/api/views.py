"""What the routes share: the base of their answers, path and query parameters, and paging."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Depends, Path, Query
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema, model_validator
from sqlalchemy import ColumnElement, Connection, Row, Select

from app.errors import BadInput
from app.limits import BATCH_ITEMS, MAX_ID, PAGE_ITEMS
from app.schema import Instant, Schema, or_say
from app.units import in_kilo, money_text

Item = TypeVar("Item")
Found = TypeVar("Found")

PathId = Annotated[int, Path(ge=1, le=MAX_ID)]
QueryId = Annotated[int | None, Query(ge=1, le=MAX_ID)]
SlotStart = Annotated[Instant, Path(description="The start of the slot.")]
Since = Annotated[Instant | None, Query(alias="from", description="From this time on.")]
Until = Annotated[Instant | None, Query(alias="to", description="Up to this time, which is not included.")]
Money = Annotated[
    Decimal,
    PlainSerializer(money_text),
    WithJsonSchema({"type": "string", "pattern": r"^-?\d+\.\d+$", "examples": ["-1.2375"]}),
]

_LAST_EPOCH_SECOND = 2**33


class View(BaseModel):
    """An answer. Later releases may add fields."""

    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)

    @classmethod
    def of(cls, stored: Row[Any] | Mapping[str, Any], **more: Any) -> Self:
        """From stored values: `energy_wh` fills `energy_kwh`, and `power_w` fills `power_kw`."""
        return cls.model_validate(
            in_kilo({**(stored._mapping if isinstance(stored, Row) else stored), **more})
        )


class Changes(Schema):
    """The body of a PATCH. A field that is left out stays as it is."""

    @model_validator(mode="after")
    def _something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("names nothing to change")
        return self


UNCHANGED: Any = Field(default_factory=lambda: None)
"""The default of a field in `Changes` that may be left out, but not set to null."""


# Pydantic would search the caller's source for attribute docstrings at each `Page[...]`, which doubles the start-up.
class Page(View, Generic[Item], use_attribute_docstrings=False):
    items: list[Item]
    next: str | None = Field(
        default=None, description="Pass it as `cursor` to get the next page; null on the last."
    )


class Batch(Schema, Generic[Item], use_attribute_docstrings=False):
    items: list[Item] = Field(
        min_length=1, max_length=BATCH_ITEMS, fail_fast=True, description="All are stored, or none."
    )


@dataclass(frozen=True)
class PageRequest:
    limit: int
    after: tuple[int, ...]
    """The key of the last item of the page before. Empty for the first page."""

    @property
    def after_id(self) -> int:
        return self.after[0] if self.after else 0

    @property
    def after_epoch(self) -> int:
        """`after_id`, for lists whose key is a time."""
        if self.after_id > _LAST_EPOCH_SECOND:
            raise BadInput("is not from this list", field="cursor")
        return self.after_id

    def page(
        self, found: Sequence[Found], key: Callable[[Found], Sequence[int]], show: Callable[[Found], Item]
    ) -> Page[Item]:
        """`found` holds up to `limit` + 1 entries: the extra one tells that there is a next page."""
        more = ".".join(map(str, key(found[self.limit - 1]))) if len(found) > self.limit else None
        return Page[Any](items=[show(entry) for entry in found[: self.limit]], next=more)

    def rows(
        self, db: Connection, query: Select[*tuple[Any, ...]], key: ColumnElement[int]
    ) -> Sequence[Row[Any]]:
        return db.execute(query.where(key > self.after_id).order_by(key).limit(self.limit + 1)).all()

    def by_id(
        self,
        db: Connection,
        query: Select[*tuple[Any, ...]],
        key: ColumnElement[int],
        show: Callable[[Row[Any]], Item],
    ) -> Page[Item]:
        return self.page(self.rows(db, query, key), lambda row: [row._mapping[key]], show)


async def _page_request(
    limit: Annotated[int, Query(ge=1, le=PAGE_ITEMS, description="Items per page.")] = 100,
    cursor: Annotated[
        str | None,
        Query(pattern=r"^[0-9]{1,18}(\.[0-9]{1,18}){0,2}$", description="The `next` of the page before."),
        or_say("is not from this list"),
    ] = None,
) -> PageRequest:
    return PageRequest(limit, tuple(map(int, cursor.split("."))) if cursor else ())


Paging = Annotated[PageRequest, Depends(_page_request)]


class Token(View):
    token: str
    """Shown only this once."""


def example(**body: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


def need_order(since: datetime | None, until: datetime | None) -> None:
    if since and until and until < since:
        raise BadInput("must not be before `from`", field="to")
