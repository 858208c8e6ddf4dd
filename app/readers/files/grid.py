"""Rows of text, the common form of CSV, sheets, JSON records and HTML tables."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, with their cells stripped."""

    label: str
    """The file, and the member or sheet within it."""
    rows: list[list[str]]
    lines: list[int]
    """Where each row stands in the file, counted from 1."""
    counted_in: str = "line"
    separator: str = ""
    remarks: list[str] = field(default_factory=list)
    """What a JSON document says beside its records, such as their unit."""

    def place(self, line: int) -> str:
        return f"{self.label}, {self.counted_in} {line}"


def records_grid(
    label: str, header: list[str], rows: list[list[str]], remarks: list[str] | None = None
) -> Grid:
    return Grid(label, [header, *rows], list(range(len(rows) + 1)), "record", remarks=remarks or [])


def number_text(number: float) -> str:
    """A stored number as text in which the point cannot be taken for a thousands mark."""
    text = repr(number).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
