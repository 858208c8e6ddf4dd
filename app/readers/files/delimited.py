"""CSV with any usual separator."""

import csv
import re
from collections import Counter
from io import StringIO

from app.errors import BadInput
from app.readers.cells.stamps import holds_time
from app.readers.files.grid import Grid
from app.readers.source import Allowance

SEPARATORS = "\t;,|"
SAMPLE_CHARS = 32_768
SAMPLE_LINES = 80
_SEPARATOR_LINE = re.compile(r'\s*+"?sep=(.)"?[ \t;,]*(?=\n)', re.IGNORECASE)


def read_delimited(text: str, label: str, allowance: Allowance) -> Grid:
    allowance.spend(rows=text.count("\n"))
    if stated := _SEPARATOR_LINE.match(text):
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    sample = [line for line in text[:SAMPLE_CHARS].split("\n") if line.strip()][:SAMPLE_LINES]
    if _is_wrapped(sample):
        text = "\n".join(map(_unwrap, text.split("\n")))
        sample = list(map(_unwrap, sample))
    separator = _separator(sample)
    allowance.spend(cells=text.count(separator))
    return _split(text, separator, label)


def _split(text: str, separator: str, label: str) -> Grid:
    grid = Grid(label, [], [], separator=separator)
    reader = csv.reader(StringIO(text), delimiter=separator, skipinitialspace=True)
    line = last_line = 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                grid.rows.append(cells)
                grid.lines.append(line)
            last_line, line = line, reader.line_num + 1
    except csv.Error:
        raise BadInput("a cell is too long; is a quote left open?", field=grid.place(line)) from None
    if line - last_line > 1 and text.count('"') % 2:
        raise BadInput("a quote opens here and never closes", field=grid.place(last_line))
    return grid


def _separator(sample: list[str]) -> str:
    """The one that leaves dates and times whole, which a decimal comma does not."""
    best = max(SEPARATORS, key=lambda separator: _fit(sample, separator))
    only_spaces_fit = not _fit(sample, best)[0] and _fit(sample, " ")[0]
    return " " if only_spaces_fit and not any(best in line for line in sample[:1]) else best


def _fit(sample: list[str], separator: str) -> tuple[int, int]:
    """How many lines split into a time and something else, and how many into the same number of cells."""
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample]
    rows = [row for row in rows if len(row) > 1]
    with_time = sum(any(holds_time(cell.strip()) for cell in row[:20]) for row in rows)
    return with_time, max(Counter(map(len, rows)).values(), default=0)


def _is_wrapped(sample: list[str]) -> bool:
    """A spreadsheet that opened a CSV with the wrong separator saves each line as one quoted cell."""
    wrapped = [re.fullmatch(r'"(?:[^"]|"")*+"', line.strip()) for line in sample]
    return sum(map(bool, wrapped)) > len(sample) * 0.6


def _unwrap(line: str) -> str:
    line = line.strip()
    return line[1:-1].replace('""', '"') if line.startswith('"') and line.endswith('"') else line
