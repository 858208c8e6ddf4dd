"""A sheet's cells, however a program stored them."""

import zipfile
from datetime import datetime, time, timedelta
from io import BytesIO

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.errors import BadInput
from app.readers import Source
from app.readers.files.workbook import read_workbook
from app.readers.source import Allowance
from tests.readers.helpers import workbook, zipped

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def sheets(content):
    return read_workbook(Source(content, "b.xlsx"), Allowance("b.xlsx"))


def with_sheet(xml):
    with zipfile.ZipFile(BytesIO(workbook(Data=[["shared"]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {"xl/worksheets/sheet1.xml": xml})


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_each_type_of_cell_becomes_its_text_and_hidden_sheets_are_left_out(epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    noon = datetime.fromisoformat("2024-03-14T12:15")
    book.active.append([" a&b ", 7, -1.234, 1e-7, True, noon, time(6, 30), timedelta(hours=24), None, "end"])
    book.create_sheet("Hidden").sheet_state = "hidden"
    book.save(buffer := BytesIO())
    (grid,) = sheets(buffer.getvalue()).values()
    assert grid.rows == [
        ["a&b", "7", "-1.2340", "1e-07", "True", "2024-03-14T12:15:00", "06:30:00", "24:00:00", "", "end"]
    ]


def test_prefixes_inline_text_formulas_and_cells_without_an_address_are_read():
    xml = f"""<x:worksheet xmlns:x="{MAIN}"><x:dimension ref="A1"/><x:sheetData>
        <x:row r="3">
            <x:c r="B3" t="inlineStr"><x:is><x:r><x:t>pri</x:t></x:r> <x:r><x:t>ce</x:t></x:r>
                <x:rPh><x:t>how to say it</x:t></x:rPh></x:is></x:c>
            <x:c><x:f>1+1</x:f><x:v>2</x:v></x:c>
        </x:row>
        <x:row><x:c t="e"><x:v>#N/A</x:v></x:c><x:c><x:v/></x:c></x:row>
    </x:sheetData></x:worksheet>"""
    grid = sheets(with_sheet(xml))["Data"]
    assert (grid.rows, grid.lines) == ([["", "price", "2"], ["#N/A", ""]], [3, 4])


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY e "x">]><worksheet>&e;</worksheet>', "entities"),
        ("<worksheet><row><c><v>1", "damaged"),
        ('<worksheet><row><c t="s"><v>99</v></c></row></worksheet>', "damaged"),
    ],
)
def test_a_bad_sheet_is_refused(xml, cause):
    with pytest.raises(BadInput, match=cause):
        sheets(with_sheet(xml))
