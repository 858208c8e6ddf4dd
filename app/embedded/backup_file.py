"""The backup file: an archive in `pg_dump`'s custom format, followed by one line that seals it.

`pg_restore` ignores that line. To us it proves that the file is Voltfair's, whole and unchanged.
"""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from app.embedded.folder import sync_folder
from app.errors import BadInput

ARCHIVE_MAGIC = b"PGDMP"
SEAL = b"\nvoltfair-backup sha256="
SEAL_BYTES = len(SEAL) + 64 + 1
CHUNK_BYTES = 1 << 20


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a private draft, which is sealed and takes the file's place only if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _refused_as(path, "written"):
        if target.exists() and not target.is_file():
            raise BadInput("is a folder or a device. Name the file to write", field=str(path))
        descriptor, name = tempfile.mkstemp(prefix=".voltfair-backup-", dir=target.parent)
        os.close(descriptor)
    draft = Path(name)
    try:
        yield draft
        with _refused_as(path, "written"):
            with draft.open("r+b") as file:
                file.write(_seal_of(file, draft.stat().st_size))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
            sync_folder(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def check(path: Path) -> None:
    """Refuse all but a whole Voltfair backup."""
    with _refused_as(path, "read"):
        if path.exists() and not path.is_file():
            raise BadInput("is not a plain file", field=str(path))
        with path.open("rb") as file:
            if file.read(len(ARCHIVE_MAGIC)) != ARCHIVE_MAGIC:
                raise BadInput("is not a Voltfair backup. If it is compressed, unpack it", field=str(path))
            archive_bytes = file.seek(max(0, path.stat().st_size - SEAL_BYTES))
            seal = file.read()
            if not seal.startswith(SEAL):
                raise BadInput("is cut short, or was not written by `voltfair backup`", field=str(path))
            if seal != _seal_of(file, archive_bytes):
                raise BadInput("is damaged: its checksum does not match", field=str(path))


def _seal_of(file: IO[bytes], archive_bytes: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while chunk := file.read(min(CHUNK_BYTES, archive_bytes - file.tell())):
        digest.update(chunk)
    return SEAL + digest.hexdigest().encode() + b"\n"


@contextlib.contextmanager
def _refused_as(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot be {verb}: {error.strerror}", field=str(path)) from None
