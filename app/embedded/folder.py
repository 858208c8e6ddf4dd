"""The data folder: its lock, the record of what runs on it, and its private place for sockets."""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import stat
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.errors import BadInput, Conflict

DEFAULT_DATA_DIR = Path("voltfair-data")
RECORD = "running.json"
CLUSTER = "postgres"
LOG_ROTATION_BYTES = 10_000_000
OWNER_WAIT_SECONDS = 0.5
LEFTOVER_WAIT_SECONDS = 40


class FolderInUse(Conflict):
    code = "folder-in-use"


class DataFolder:
    """A data folder that this process holds. Every part must inherit `parts_lock`."""

    def __init__(self, path: Path, scratch: Path, parts_lock: int) -> None:
        self.path = path
        self.scratch = scratch
        self.sockets = scratch / "sockets"
        self.parts_lock = parts_lock
        self._record: dict[str, object] = {"supervisor": os.getpid()}
        self._writing = threading.Lock()

    def record(self, **facts: object) -> None:
        """Add to the record. A reader sees the old file or the new one, never a half."""
        with self._writing:
            self._record |= facts
            draft = self.path / f".{RECORD}.new"
            draft.touch(0o600)
            draft.write_text(json.dumps(self._record, indent=2) + "\n")
            draft.replace(self.path / RECORD)

    def log_file(self, name: str) -> Path:
        path = self.path / "logs" / f"{name}.log"
        path.parent.mkdir(0o700, exist_ok=True)
        if path.exists() and path.stat().st_size > LOG_ROTATION_BYTES:
            path.replace(path.with_suffix(".log.1"))
        return path


def resolve(data_dir: Path | None) -> Path:
    chosen = data_dir or Path(os.environ.get("VOLTFAIR_DATA_DIR") or DEFAULT_DATA_DIR)
    return Path(os.path.realpath(os.path.expanduser(chosen)))  # noqa: PTH111 (Path's raises on `~unknown`)


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads((path / RECORD).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def is_held(path: Path) -> bool:
    try:
        with (path / "owner.lock").open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextlib.contextmanager
def hold(path: Path) -> Iterator[DataFolder]:
    """Make the folder if need be, and keep every other instance out of it.

    There are two locks. The owner's ends with this process, so a second instance is refused at once. The
    parts' ends with the last process that we started, so a start just after `kill -9` waits for those to go.
    """
    with contextlib.ExitStack() as stack:
        with unusable_is_refused(path):
            path.mkdir(0o700, parents=True, exist_ok=True)
            if _lock(stack, path / "owner.lock", OWNER_WAIT_SECONDS) is None:
                pid = read_record(path).get("supervisor", "unknown")
                raise FolderInUse(
                    f"is in use by another Voltfair (pid {pid}). Stop that first, or name another --data-dir",
                    field=str(path),
                )
            (path / RECORD).unlink(missing_ok=True)
            parts_lock = _lock(stack, path / "parts.lock", LEFTOVER_WAIT_SECONDS)
            if parts_lock is None:
                raise FolderInUse(
                    "is still held by processes of an earlier run. End them: `fuser` lists them",
                    field=str(path / "parts.lock"),
                )
            folder = DataFolder(path, stack.enter_context(_scratch_folder(path)), parts_lock)
            stack.callback((path / RECORD).unlink, missing_ok=True)
            folder.record()
        yield folder


@contextlib.contextmanager
def unusable_is_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or str(error)
        place = f" ({error.filename})" if error.filename not in (None, str(path)) else ""
        raise BadInput(f"cannot be used as the data folder: {cause}{place}", field=str(path)) from None


def sync_folder(path: Path) -> None:
    """Make a rename in this folder survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _lock(stack: contextlib.ExitStack, path: Path, wait_seconds: float) -> int | None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    stack.callback(os.close, descriptor)
    deadline = time.monotonic() + wait_seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        time.sleep(0.05)
    return None


@contextlib.contextmanager
def _scratch_folder(data_dir: Path) -> Iterator[Path]:
    """A folder with a short path, since a socket's must stay near 100 bytes.

    Its name follows from the data folder, so the URLs survive a restart and a killed run's folder is reused.
    """
    base = Path("/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir())
    identity = data_dir.stat()
    digest = hashlib.sha256(f"{os.geteuid()} {identity.st_dev} {identity.st_ino}".encode()).hexdigest()
    path = base / f"voltfair-{digest[:12]}"
    with contextlib.suppress(OSError):
        found = path.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid():
            shutil.rmtree(path)
    try:
        path.mkdir(0o700)
    except FileExistsError:  # Someone else took the name.
        path = Path(tempfile.mkdtemp(prefix="voltfair-", dir=base))
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH)  # systemd's cleaner of old files skips a locked folder.
        (path / "sockets").mkdir(0o700)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        os.close(descriptor)
