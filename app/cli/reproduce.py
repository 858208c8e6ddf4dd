"""`voltfair reproduce`: the papers' experiments beside their published figures."""

import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.errors import BadInput
from app.studies.report import Cell, Report

# Each names a package of `app.studies` whose `reproduce(seeds, data)` returns a Report.
STUDIES = ("internal", "community", "broker", "routing")


def reproduce(
    name: Annotated[str | None, typer.Argument(help=f"One of {', '.join(STUDIES)}. Default: all.")] = None,
    seeds: Annotated[int, typer.Option(min=1, max=100, help="Random draws to average over.")] = 3,
    data: Annotated[
        Path | None,
        typer.Option(
            exists=True, file_okay=False, help="A scenario folder, for the studies that take real data."
        ),
    ] = None,
    homes: Annotated[
        int | None,
        typer.Option(
            min=2, max=500, help="For the community study: the homes that stand for its paper's 500."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run the papers' experiments and print our figures beside the published ones."""
    if name is not None and name not in STUDIES:
        raise BadInput(f"no study is named {name!r}; choose from {', '.join(STUDIES)}")
    if homes and name != "community":
        raise BadInput("is only for `voltfair reproduce community`", field="--homes")
    sized = {"homes": homes} if homes else {}
    reports: dict[str, Report] = {}
    for study in [name] if name else STUDIES:
        typer.echo(f"Running the {study} study", err=True)
        reports[study] = import_module(f"app.studies.{study}").reproduce(seeds, data, **sized)
        if not as_json:
            print_report(reports[study])
    if as_json:
        print(json.dumps({study: asdict(report) for study, report in reports.items()}, indent=2))


def print_report(report: Report) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 140
    console.rule(Text(report.title))
    for assumption in report.assumptions:
        console.print(f"- {assumption}")
    for table in report.tables:
        console.print(f"\n{table.title}", style="bold")
        grid = Table(box=box.SIMPLE_HEAD)
        for index, column in enumerate(table.columns):
            grid.add_column(column, justify="right" if index else "left", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(_text, row))
        console.print(grid)
        if table.note:
            console.print(table.note)


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) >= 1 or cell == 0 else f"{cell:.4f}"
    return "-" if cell is None else str(cell)
