"""`voltfair backup` and `voltfair restore`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.database import DataDir
from app.cli.signals import stop_signals_interrupt
from app.settings import load_settings


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.", readable=False)], data_dir: DataDir = None
) -> None:
    """Save everything to one file. Safe beside a running server."""
    from app.embedded import database_of
    from app.embedded.backup import save

    with stop_signals_interrupt(), database_of(data_dir, load_settings()) as settings:
        save(settings.need_database_url(), file)
    print(f"Saved {typer.format_filename(file)} ({file.stat().st_size:,} bytes)")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `voltfair backup`.", readable=False)],
    data_dir: DataDir = None,
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the database holds now.")] = False,
) -> None:
    """Bring a backup back into a new data folder or an empty database. The server must be stopped."""
    from app.embedded.backup import check, load
    from app.embedded.stack import unused_database_of
    from app.services.upkeep import bring_up_to_date

    check(file)
    with stop_signals_interrupt(), unused_database_of(data_dir, load_settings()) as settings:
        load(settings.need_database_url(), file, replace=replace)
        if announcement := bring_up_to_date(settings):
            print(announcement)
    print(f"Restored {typer.format_filename(file)}")
