"""What the commands that work on an existing database share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.signals import stop_signals_interrupt
from app.settings import load_settings

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

    from app.services.market import Market

DataDir = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        help="Folder of the embedded database. Default: VOLTFAIR_DATA_DIR, else ./voltfair-data.",
        show_default=False,
        readable=False,
    ),
]
OnlyMarket = Annotated[str | None, typer.Option(help="Only this market.")]


@contextmanager
def current_database(data_dir: Path | None) -> Iterator["Engine"]:
    """The database that the URL or the folder names, if it has this version's schema."""
    from app.embedded import database_of
    from app.services.upkeep import command_engine, need_current_schema

    with (
        stop_signals_interrupt(),
        database_of(data_dir, load_settings()) as settings,
        command_engine(settings) as engine,
    ):
        need_current_schema(engine)
        yield engine


def chosen_markets(db: "Connection", market_id: str | None) -> list["Market"]:
    from app.services.market import load_market
    from app.services.markets import list_markets

    return [load_market(db, market_id)] if market_id else list_markets(db)
