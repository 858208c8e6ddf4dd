"""Who runs PostgreSQL. It refuses root, and `initdb` refuses a user id that has no name.

An ordinary user runs it as themselves. Otherwise it runs in a user namespace, where the caller looks like
`nobody` and keeps their files. Where namespaces are forbidden, root runs it as the real `nobody`, who gets
its folders as open descriptors, so that no folder above them needs to be opened up.
"""

import contextlib
import os
import pwd
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from app.embedded.binaries import bundled_postgres_home, postgres_home, server_environment
from app.embedded.folder import CLUSTER, DataFolder
from app.embedded.process import Part, User, run
from app.errors import Forbidden, Unavailable


@dataclass(frozen=True)
class Account:
    """A way to run the PostgreSQL programs under `home`."""

    home: Path
    user: User | None = None

    def part(self, program: str, *arguments: str) -> Part:
        return Part(
            program,
            [str(self.home / "bin" / program), *arguments],
            environment=server_environment(),
            directory=Path("/"),
            user=self.user,
        )

    def works(self) -> bool:
        return run(self.part("initdb", "--version")).returncode == 0

    @contextlib.contextmanager
    def given(self, folder: Path) -> Iterator[tuple[str, int]]:
        """Hand a folder over. Yields the path by which PostgreSQL reaches it and a descriptor to inherit."""
        other = self.user if self.user and not self.user.in_namespace else None
        uid, gid = (other.uid, other.gid) if other else (os.geteuid(), os.getegid())
        if folder.stat().st_uid != uid:
            for path in [*folder.rglob("*"), folder]:  # The top comes last: it marks the change as complete.
                os.lchown(path, uid, gid)
        folder.chmod(0o700)
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{descriptor}" if other else str(folder), descriptor
        finally:
            os.close(descriptor)


def choose_account(folder: DataFolder, major: int) -> Account:
    home = postgres_home(major)
    if os.geteuid() != 0 and _name_of(os.geteuid()):
        return Account(home)
    if sys.platform == "linux":
        uid, gid = _nobody()
        if (account := Account(home, User(uid, gid, in_namespace=True))).works():
            return account
        if os.geteuid() == 0:
            if (account := Account(home, User(uid, gid))).works():
                return account
            account = Account(
                _copy_for_everyone(bundled_postgres_home(major), folder.scratch), User(uid, gid)
            )
            if account.works():
                return account
    who = "root" if os.geteuid() == 0 else f"user id {os.geteuid()}, which has no name"
    raise Unavailable(
        f"PostgreSQL does not run as {who}, and this system allows neither a user namespace nor a switch to "
        "`nobody`. Run Voltfair as an ordinary user, or set VOLTFAIR_DATABASE_URL to a server of your own"
    )


def refuse_another_users_data(data_dir: Path) -> None:
    """Taking the files over, as `sudo voltfair backup` would, locks their owner out."""
    if not (data_dir / CLUSTER).exists():
        return
    owner = (data_dir / CLUSTER).stat().st_uid
    lent_to_nobody = os.geteuid() == 0 and owner == _nobody()[0] != data_dir.stat().st_uid
    if owner != os.geteuid() and not lent_to_nobody:
        raise Forbidden(
            f"belongs to user {_name_of(owner) or owner}. Run Voltfair as that user, or `chown -R` it",
            field=str(data_dir),
        )


def _nobody() -> tuple[int, int]:
    try:
        entry = pwd.getpwnam("nobody")
    except KeyError:
        return 65534, 65534
    return entry.pw_uid, entry.pw_gid


def _name_of(uid: int) -> str | None:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return None


def _copy_for_everyone(home: Path, scratch: Path) -> Path:
    """PostgreSQL finds its own files by their real path, which may lie under /root: `nobody` gets a copy."""
    programs = scratch / "programs"
    copy = programs / home.parent.name / home.name
    shutil.copytree(home, copy, ignore=shutil.ignore_patterns("include", "pgxs", "*.a"))
    for libraries in home.parents[1].glob(f"{home.parent.name}.libs"):
        shutil.copytree(libraries, programs / libraries.name)
    for path in [programs, *programs.rglob("*")]:
        path.chmod(0o755)
    scratch.chmod(0o711)
    return copy
