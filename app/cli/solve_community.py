"""`voltfair solve community`: schedules and bills a community's day."""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from app.cli.problems import load_problem, print_result
from app.errors import BadInput
from app.mechanisms.community.problem import CommunityProblem, Scheme
from app.schema import cause_of, place_of

_FILES = "A day from a homes file, in place of FILE"


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def community(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The problem as JSON; - is standard input.")
    ] = None,
    scheme: Annotated[Scheme, typer.Option(help="How homes are scheduled and billed.")] = Scheme.FAIR,
    gap: Annotated[
        float, typer.Option(min=0, max=1, callback=_finite, help="Stop this close to the best.")
    ] = 0.001,
    seconds: Annotated[
        float,
        typer.Option(min=1, callback=_finite, help="Then take the best schedule so far. Bills take longer."),
    ] = 60,
    homes: Annotated[
        Path | None, typer.Option(help="CSV: start, home, load_kw, pv_kw.", rich_help_panel=_FILES)
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(help="Any file that `voltfair read` takes.", rich_help_panel=_FILES)
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Default: the first whole day.", rich_help_panel=_FILES),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="Default: the price file's.", rich_help_panel=_FILES)
    ] = None,
    slot_minutes: Annotated[int, typer.Option(help="5, 15, 30 or 60.", rich_help_panel=_FILES)] = 60,
    grid_fee: Annotated[float, typer.Option(help="Added to the price of a kWh.", rich_help_panel=_FILES)] = 0,
    feed_in_price: Annotated[
        float, typer.Option(help="Paid for a kWh exported.", rich_help_panel=_FILES)
    ] = 0,
    storage_kwh: Annotated[
        float, typer.Option(min=0, help="Give each home a battery.", rich_help_panel=_FILES)
    ] = 0,
    print_problem: Annotated[
        bool,
        typer.Option(
            "--print-problem",
            help="Print the problem, to add cars and appliances to.",
            rich_help_panel=_FILES,
        ),
    ] = False,
) -> None:
    """Schedule a community's storage, cars and appliances for a day, and bill each home."""
    from app.mechanisms.community.program import Effort
    from app.mechanisms.community.schedule import solve

    if file and not homes and not prices:
        problem = load_problem(file, CommunityProblem)
    elif homes and prices and not file:
        from app.studies.community.real_homes import Terms, problem_from_files

        terms = Terms(
            day.date() if day else None, timezone, slot_minutes, grid_fee, feed_in_price, storage_kwh
        )
        try:
            problem = problem_from_files(homes, prices, terms)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise BadInput(f"{homes}: {place_of(error['loc']) or 'the day'}: {cause_of(error)}") from None
    else:
        raise BadInput("give either a problem FILE, or both --homes and --prices")
    if print_problem:
        print(problem.model_dump_json(indent=2, exclude_none=True, ensure_ascii=True))
    else:
        print_result(solve(problem, scheme, Effort(gap, seconds)))
