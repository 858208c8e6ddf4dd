"""A user's file as bytes, and the limits on its size."""

from dataclasses import dataclass
from pathlib import Path

from app.errors import BadInput, TooLarge
from app.readers.context import printable

MAX_FILE_BYTES = 64 * 2**20
"""The most that a file may hold, and the most that an archive may expand to."""
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
MAX_MEMBERS = 1000


@dataclass(frozen=True)
class Source:
    content: bytes
    name: str = ""
    """The file's name or path, for messages. An upload may have none."""

    @property
    def label(self) -> str:
        return printable(self.name) or "the file"


class Allowance:
    """What is left of the limits, over all members of an archive."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.bytes = MAX_FILE_BYTES
        self.rows = MAX_ROWS
        self.cells = MAX_CELLS
        self.members = MAX_MEMBERS

    def spend(self, *, unpacked_bytes: int = 0, rows: int = 0, cells: int = 0, members: int = 0) -> None:
        self.bytes -= unpacked_bytes
        self.rows -= rows
        self.cells -= cells
        self.members -= members
        if self.bytes < 0:
            raise self._refusal(f"expands to more than {MAX_FILE_BYTES // 2**20} MiB")
        if self.rows < 0:
            raise self._refusal(f"has more than {MAX_ROWS:,} rows")
        if self.cells < 0:
            raise self._refusal(f"has more than {MAX_CELLS:,} cells")
        if self.members < 0:
            raise self._refusal(f"holds more than {MAX_MEMBERS:,} files")

    def _refusal(self, excess: str) -> TooLarge:
        return TooLarge(f"{excess}; split it into shorter spans or fewer series", field=self.label)


def check_size(source: Source) -> None:
    if len(source.content) > MAX_FILE_BYTES:
        raise TooLarge(f"is larger than {MAX_FILE_BYTES // 2**20} MiB", field=source.label)


def load(path: Path) -> Source:
    """Read a file or a pipe, never more of it than the limit."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise BadInput("there is no such file", field=printable(str(path))) from None
    except IsADirectoryError:
        raise BadInput("this is a folder, not a file", field=printable(str(path))) from None
    except OSError as error:
        raise BadInput(f"cannot be read: {error.strerror}", field=printable(str(path))) from None
    source = Source(content, str(path))
    check_size(source)
    return source
