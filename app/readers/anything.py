"""A file read as whatever it holds."""

from typing import Literal, Unpack

from app.errors import BadInput
from app.readers.context import Context, Kind, Options
from app.readers.files.documents import Document, open_documents
from app.readers.formats.session_columns import names_sessions
from app.readers.homes import homes_of, names_homes
from app.readers.results import Homes, Reading, Sessions
from app.readers.series import series_of
from app.readers.sessions import sessions_of
from app.readers.source import Source
from app.readers.tables.headers import own_table

Content = Literal["price", "power", "sessions", "homes"]


def read_anything(
    source: Source, *, content: Content | None = None, currency: str | None = None, **options: Unpack[Options]
) -> Reading | Sessions | Homes:
    """Without `content`, the header decides. A selection from a file of homes is a series."""
    kind: Kind | None = content if content in ("price", "power") else None
    context = Context(kind=kind, currency=currency, **options)
    documents = open_documents(source, context)
    evident = content or next(filter(None, map(_evident_content, documents[:5])), None)
    if evident == "sessions":
        return sessions_of(documents, context)
    if evident == "homes" and (content or not context.select):
        return homes_of(documents, context)
    return series_of(documents, source.label, context)


def _evident_content(document: Document) -> Content | None:
    try:
        table = own_table(document.grid)
    except BadInput:
        return None  # It may yet be a publisher's format. If not, reading it as a series says why.
    return "sessions" if names_sessions(table) else "homes" if names_homes(table) else None
