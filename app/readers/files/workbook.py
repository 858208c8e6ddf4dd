"""The visible sheets of an xlsx workbook. openpyxl finds them, their shared texts and their date formats."""

import warnings
from io import BytesIO
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.xml.constants import ARC_STYLE
from openpyxl.xml.functions import fromstring

from app.errors import BadInput, Refusal
from app.readers.context import printable
from app.readers.files.grid import Grid
from app.readers.files.sheet import Book, read_sheet
from app.readers.source import Allowance, Source


def read_workbook(source: Source, allowance: Allowance) -> dict[str, Grid]:
    """Sheets by name. Formulas give the value that was saved with them."""
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no data.
            return _sheets(source, allowance)
    except Refusal:
        raise
    except Exception as error:  # openpyxl meets damage with errors of every type.
        raise BadInput("the workbook is damaged or is not xlsx; save it again", field=source.label) from error


def _sheets(source: Source, allowance: Allowance) -> dict[str, Grid]:
    package = ExcelReader(BytesIO(source.content), keep_links=False)
    package.read_manifest()
    package.read_strings()
    package.read_workbook()
    book = _book(package)
    members = {
        sheet.name: link.target
        for sheet, link in package.parser.find_sheets()
        if sheet.state == "visible" and link.Type.endswith("worksheet") and link.target in package.valid_files
    }
    grids = {}
    for name, member in members.items():
        label = f"{source.label}, sheet {printable(name)}" if len(members) > 1 else source.label
        with package.archive.open(member) as xml:
            grids[name] = read_sheet(xml, book, label, allowance)
    return grids


def _book(package: ExcelReader) -> Book:
    styles: Any = Stylesheet()  # The library's type stubs lack its sets of date formats.
    if ARC_STYLE in package.valid_files:
        styles = styles.from_tree(fromstring(package.archive.read(ARC_STYLE)))
    dates, durations = (
        frozenset(map(str, found)) for found in (styles.date_formats, styles.timedelta_formats)
    )
    return Book(package.shared_strings, package.wb.epoch, dates, durations)
