import zipfile
from datetime import UTC, datetime
from io import BytesIO

import numpy as np
import openpyxl
import pytest

from app.errors import BadInput
from app.readers import Source, read_series


def at(text):
    """Epoch seconds of an ISO time, in UTC unless it has an offset."""
    time = datetime.fromisoformat(text)
    return int((time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp())


def source(content, name=""):
    return Source(content.encode() if isinstance(content, str) else content, name)


def read(content, name="", **options):
    return read_series(source(content, name), **options)


def assert_regular(reading, first, minutes, values):
    """The series is these values, end to end from `first`."""
    series = getattr(reading, "series", reading)
    starts = [at(first) + 60 * minutes * step for step in range(len(values))]
    assert series.start.tolist() == starts
    assert series.end.tolist() == [start + 60 * minutes for start in starts]
    np.testing.assert_allclose(series.value, list(values), rtol=1e-12, atol=1e-12)


def refusal(content, name="", **options):
    with pytest.raises(BadInput) as refused:
        read(content, name, **options)
    return str(refused.value)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := BytesIO(), "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := BytesIO())
    return buffer.getvalue()
