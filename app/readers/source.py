"""A user's file as bytes, and the limits on its size."""

from dataclasses import dataclass
from pathlib import Path

from app.errors import BadInput, TooLarge

MAX_FILE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Source:
    content: bytes
    name: str = ""
    """The file's name or path, for messages. An upload may have none."""


def load(path: Path) -> Source:
    """Read a file or a pipe, never more of it than the limit."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise BadInput("there is no such file", field=str(path)) from None
    except IsADirectoryError:
        raise BadInput("this is a folder, not a file", field=str(path)) from None
    except OSError as error:
        raise BadInput(f"cannot be read: {error.strerror}", field=str(path)) from None
    if len(content) > MAX_FILE_BYTES:
        raise TooLarge(f"the file is larger than {MAX_FILE_BYTES // 2**20} MiB", field=str(path))
    return Source(content, str(path))
