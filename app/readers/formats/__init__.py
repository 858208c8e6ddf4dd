"""One module for each publisher. A reader gives None for a document that is not its own."""

from collections.abc import Callable

from app.readers.catalog import Catalog
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.formats import (
    aemo,
    awattar,
    caiso,
    entsoe_csv,
    entsoe_xml,
    nordpool,
    nyiso,
    octopus,
    own,
    pjm,
    smard,
)

Reader = Callable[[Document, Context], Catalog | None]

# Those that look at the XML or JSON itself come first. The rest ask for its rows.
READERS: tuple[Reader, ...] = (
    entsoe_xml.read,
    caiso.read_oasis_xml,
    nordpool.read_json,
    caiso.read_oasis_csv,
    caiso.read_supply,
    entsoe_csv.read,
    smard.read,
    nordpool.read_sheet,
    nordpool.read_portal_csv,
    octopus.read,
    awattar.read,
    aemo.read,
    nyiso.read,
    pjm.read,
)


def catalog_of(document: Document, context: Context) -> Catalog:
    for read in READERS:
        if catalog := read(document, context):
            return catalog
    return own.read(document, context)
