"""Narrows a list of named things to a few ids, or to a part of the name."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import Select, Table

from app.limits import MAX_ID
from app.schema import or_say

MAX_IDS = 100

SomeIds = list[Annotated[int, Field(ge=1, le=MAX_ID)]]


@dataclass(frozen=True)
class Search:
    ids: list[int] | None
    name: str | None

    def narrow(self, query: Select[*tuple[Any, ...]], table: Table) -> Select[*tuple[Any, ...]]:
        if self.ids:
            query = query.where(table.c.id.in_(self.ids))
        if self.name:
            query = query.where(table.c.name.icontains(self.name, autoescape=True))
        return query


async def _search(
    ids: Annotated[
        SomeIds | None, Query(alias="id", max_length=MAX_IDS, description="Only these. Repeat it for each.")
    ] = None,
    name: Annotated[
        str | None,
        Query(max_length=200, pattern=r"^[^\x00-\x1f]*$", description="Only those whose name holds this."),
        or_say("must be at most 200 characters, and no control character"),
    ] = None,
) -> Search:
    return Search(ids, name)


Finding = Annotated[Search, Depends(_search)]
