"""gzip and zip, unpacked in memory and never past the limits."""

import gzip
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from app.errors import BadInput
from app.readers.source import Allowance, Source

MAX_DEPTH = 3
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (BadZipFile, EOFError, OSError, ValueError, NotImplementedError, RuntimeError, zlib.error)


def unpack(source: Source, allowance: Allowance, depth: int = 0) -> Iterator[Source]:
    """The plain files and workbooks in a source, which may be one itself."""
    is_gzip = source.content.startswith(b"\x1f\x8b")
    if not is_gzip and not source.content.startswith(ZIP_MAGIC):
        yield source
        return
    if depth == MAX_DEPTH:
        raise BadInput(f"archives are nested more than {MAX_DEPTH} deep", field=source.label)
    try:
        members = [_gunzip(source, allowance)] if is_gzip else _unzip(source, allowance)
    except _DAMAGE:
        raise BadInput("the archive is damaged or cut short; download it again", field=source.label) from None
    if members is None:
        yield source
    for member in members or []:
        yield from unpack(member, allowance, depth + 1)


def _gunzip(source: Source, allowance: Allowance) -> Source:
    with gzip.open(BytesIO(source.content)) as file:
        content = file.read(allowance.bytes + 1)
    allowance.spend(unpacked_bytes=len(content))
    return Source(content, source.name)


def _unzip(source: Source, allowance: Allowance) -> list[Source] | None:
    """The members in the order of their names, or None for a workbook, which is a zip too."""
    with ZipFile(BytesIO(source.content)) as archive:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        # The declared sizes can be relied on: zipfile reads no further than they say.
        allowance.spend(unpacked_bytes=sum(entry.file_size for entry in entries), members=len(entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise BadInput("the archive needs a password; unpack it first", field=source.label)
        if any(entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for entry in entries):
            raise BadInput("the archive uses an unusual compression; unpack it first", field=source.label)
        names = archive.namelist()
        if "content.xml" in names and "mimetype" in names:
            raise BadInput("this is an OpenDocument file; save it as xlsx or CSV", field=source.label)
        members = []
        for entry in entries:
            if entry.filename and not entry.is_dir() and not _is_hidden(entry.filename):
                with archive.open(entry) as file:
                    content = file.read(entry.file_size + 1)
                name = f"{source.name}/{entry.filename}" if source.name else entry.filename
                members.append(Source(content, name))
        return None if "[Content_Types].xml" in names else members


def _is_hidden(name: str) -> bool:
    path = PurePosixPath(name)
    return path.name.startswith(".") or "__MACOSX" in path.parts
