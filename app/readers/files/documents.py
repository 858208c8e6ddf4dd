"""The documents in a file, told apart by content and never by name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

from app.errors import BadInput
from app.readers.context import Context, NotRecognised, quoted
from app.readers.files.archives import ZIP_MAGIC, unpack
from app.readers.files.delimited import read_delimited
from app.readers.files.grid import Grid
from app.readers.files.markup import html_grid, is_html, parse_xml
from app.readers.files.records import json_grid, parse_json
from app.readers.files.text import decode
from app.readers.source import Allowance, Source, check_size

T = TypeVar("T")
_JSON = re.compile(r'\s*+(?://[^\n]*+\n\s*+)*+(?:\{|\[\s*+[\[{\]"\d])')
_MARKUP = re.compile(r"\s*+<[?!A-Za-z]")


@dataclass
class Document:
    """A file, a member of an archive or a sheet. One of `rows`, `json` and `xml` is set."""

    label: str
    part: str
    """The name by which a user picks it from among the others."""
    allowance: Allowance
    rows: Grid | None = None
    json: Any = None
    xml: Element | None = None

    @cached_property
    def grid(self) -> Grid:
        if self.xml is not None:
            raise NotRecognised(
                f"XML is read from ENTSO-E's prices and CAISO OASIS, and this is {quoted(self.xml.tag)}",
                field=self.label,
            )
        return self.rows or json_grid(self.json, self.label, self.allowance)


def open_documents(source: Source, context: Context) -> list[Document]:
    check_size(source)
    allowance = Allowance(source.label)
    members = list(unpack(source, allowance))
    opened = recognised(members, lambda member: list(_open(member, context, allowance)), context)
    if not (documents := [document for documents in opened for document in documents]):
        raise BadInput("holds no data", field=source.label)
    return documents


def recognised(parts: list[Any], read: Callable[[Any], T], context: Context) -> list[T]:
    """Read each part. Those that hold something else, such as a read-me, are noted, unless all do."""
    results, refusals = [], []
    for part in parts:
        try:
            results.append(read(part))
        except NotRecognised as refusal:
            refusals.append(refusal)
    if refusals and not results:
        raise refusals[0]
    for passed_over in refusals[:10]:
        context.note(f"Left out {passed_over}.")
    return results


def _open(source: Source, context: Context, allowance: Allowance) -> Iterator[Document]:
    if source.content.startswith(ZIP_MAGIC):
        from app.readers.files.workbook import read_workbook  # Only a workbook needs openpyxl.

        for name, grid in read_workbook(source, allowance).items():
            if grid.rows:
                yield Document(grid.label, name, allowance, rows=grid)
        return
    label, text = source.label, decode(source, context)
    document = Document(label, PurePosixPath(source.name).name, allowance)
    if not text.strip():
        raise NotRecognised("is empty", field=label)
    if _JSON.match(text):
        document.json = parse_json(text, label, allowance)
    elif not _MARKUP.match(text):
        document.rows = read_delimited(text, label, allowance)
    elif is_html(text):
        document.rows = html_grid(text, label, allowance)
    else:
        document.xml = parse_xml(text.lstrip(), label, allowance)
    yield document
