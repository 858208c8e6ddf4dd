"""XML without entities, and the HTML tables that some sites serve as `.xls`."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from app.errors import BadInput
from app.readers.context import NotRecognised
from app.readers.files.grid import Grid
from app.readers.source import Allowance

_HTML = re.compile(r"<(?:!doctype html|html|table)[\s>]", re.IGNORECASE)


def is_html(text: str) -> bool:
    return bool(_HTML.search(text, 0, 2000))


def parse_xml(text: str, label: str, allowance: Allowance) -> Element:
    """The root, with tags freed of their namespace, since publishers change it with each version."""
    from defusedxml import DefusedXmlException, ElementTree

    allowance.spend(cells=2 * text.count("<"))
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise BadInput("the XML declares entities, which are not accepted", field=label) from None
    except ParseError as error:
        raise BadInput(
            f"not valid XML: {ErrorString(error.code)}", field=f"{label}, line {error.position[0]}"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


class _TableRows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[list[str]]] = []
        self.in_cell = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.in_cell = False
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append([])
            self.in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self.in_cell = self.in_cell and tag not in ("td", "th", "tr")

    def handle_data(self, data: str) -> None:
        if self.in_cell:
            self.rows[-1][-1].append(data)


def html_grid(text: str, label: str, allowance: Allowance) -> Grid:
    allowance.spend(cells=2 * text.count("<"))
    parser = _TableRows()
    try:
        parser.feed(text)
    except AssertionError:  # How the standard parser refuses a malformed declaration.
        raise BadInput("not valid HTML", field=label) from None
    grid = Grid(label, [], [], "row")
    for line, row in enumerate(parser.rows, 1):
        if any(cells := [" ".join("".join(pieces).split()) for pieces in row]):
            grid.rows.append(cells)
            grid.lines.append(line)
    if not grid.rows:
        raise NotRecognised("this is a web page without a table; download the data file itself", field=label)
    return grid
