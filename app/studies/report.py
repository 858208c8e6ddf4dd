"""What an experiment hands to `voltfair reproduce`."""

from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    assumptions: list[str]
    tables: list[Table]
