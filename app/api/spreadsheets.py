"""CSV downloads that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request
from fastapi.responses import StreamingResponse

from app.clock import stamp
from app.units import money_text

ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[-=+@])')


async def _wants_csv(
    request: Request,
    form: Annotated[
        Literal["json", "csv"] | None,
        Query(alias="format", description="`csv` gives every item, unpaged. So does `Accept: text/csv`."),
    ] = None,
) -> bool:
    return form == "csv" if form else request.headers.get("accept", "").startswith("text/csv")


WantsCsv = Annotated[bool, Depends(_wants_csv)]


def csv_download(
    name: str, header: Sequence[str], batches: Iterable[Iterable[Sequence[object]]]
) -> StreamingResponse:
    """`name` goes into a header, so it is made of ids and never of users' text."""

    def chunks() -> Iterator[str]:
        yield _csv([header])
        yield from map(_csv, batches)

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks(), headers=headers, media_type="text/csv")


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A formula can also begin after a separator that the spreadsheet's locale prefers to the comma.
        return _FORMULA_START.sub(r"\1'", value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return money_text(value)
    return stamp(value) if isinstance(value, datetime) else value
