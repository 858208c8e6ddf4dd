"""`voltfair read`: a downloaded file as plain CSV, and what was understood of it."""

import csv
import sys
from datetime import datetime
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option


def read(
    file: Annotated[Path, Argument(help="CSV, JSON, XML or xlsx, also zipped or gzipped.", readable=False)],
    timezone: Annotated[
        str | None, Option(help="The zone of times without an offset, such as Europe/Berlin.")
    ] = None,
    select: Annotated[str | None, Option(help="The node, zone, auction, column or sheet to read.")] = None,
    unit: Annotated[
        str | None, Option(help="The unit where the file states none, such as EUR/MWh or kW.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, Option(help="The decimal mark, to read 1,234.")
    ] = None,
    day: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], help="The date of a file of times of day.")
    ] = None,
    currency: Annotated[str | None, Option(help="Refuse prices in any other currency.")] = None,
    content: Annotated[
        Literal["price", "power", "sessions", "homes"] | None, Option("--as", help="What the file holds.")
    ] = None,
) -> None:
    """Print a downloaded file as plain CSV: times in UTC, prices per kWh, power in kW."""
    from app.readers import load, read_anything
    from app.readers.output import plain_rows, summary

    result = read_anything(
        load(file),
        content=content,
        currency=currency,
        timezone=timezone,
        select=select,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        day=day.date() if day else None,
    )
    print(*summary(result), sep="\n", file=sys.stderr)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # The same bytes in every locale.
    csv.writer(sys.stdout, lineterminator="\n").writerows(plain_rows(result))
