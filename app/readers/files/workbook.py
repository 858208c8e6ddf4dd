"""The visible sheets of an xlsx workbook."""

import warnings
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from io import BytesIO

from app.errors import BadInput, Refusal
from app.readers.context import printable
from app.readers.files.grid import Grid, number_text
from app.readers.source import Allowance, Source

DAY_ZERO = datetime.fromisoformat("1899-12-31")


def read_workbook(source: Source, allowance: Allowance) -> dict[str, Grid]:
    """Sheets by name. Formulas give the value that was saved with them."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no data.
            book = openpyxl.load_workbook(
                BytesIO(source.content), read_only=True, data_only=True, keep_links=False
            )
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            grids = {}
            for sheet in sheets:
                sheet.reset_dimensions()  # Exports often misstate their extent.
                label = f"{source.label}, sheet {printable(sheet.title)}" if len(sheets) > 1 else source.label
                grids[sheet.title] = _grid(label, sheet.iter_rows(values_only=True), allowance)
            return grids
    except Refusal:
        raise
    except Exception as error:  # openpyxl meets damage with errors of every type.
        raise BadInput("the workbook is damaged or is not xlsx; save it again", field=source.label) from error


def _grid(label: str, rows: Iterable[tuple[object, ...]], allowance: Allowance) -> Grid:
    grid = Grid(label, [], [], "row")
    for line, row in enumerate(rows, 1):
        allowance.spend(rows=1, cells=len(row))
        if any(cells := [_text(cell) for cell in row]):
            grid.rows.append(cells)
            grid.lines.append(line)
    return grid


def _text(cell: object) -> str:
    match cell:
        case None:
            return ""
        case float():
            return number_text(cell)
        case datetime() if cell.year <= 1900:  # How a sheet stores the time 24:00.
            return _text(cell - DAY_ZERO)
        case datetime() | time():
            return cell.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell).strip()
