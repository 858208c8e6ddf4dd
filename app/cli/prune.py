"""`voltfair prune`: frees the room that the detail of old slots takes."""

from datetime import timedelta
from typing import Annotated

import typer

from app.cli.database import transaction
from app.cli.serve import DataDir
from app.clock import wall_clock
from app.settings import load_settings


def prune(
    keep_days: Annotated[
        int, typer.Option(min=1, max=36_500, help="Keep all of this many days, by each market's clock.")
    ],
    data_dir: DataDir = None,
    market: Annotated[str | None, typer.Option(help="Only this market.")] = None,
) -> None:
    """Delete old slots' inputs, orders and idle rows. Money stays; those slots can no longer be cleared again."""
    from app.embedded import database_of
    from app.services.market import load_market
    from app.services.markets import list_markets
    from app.services.retention import prune_a_batch
    from app.store.database import connect
    from app.store.migrate import need_current_schema

    with database_of(data_dir, load_settings()) as settings:
        with transaction(settings) as db:
            need_current_schema(db)
            markets = [load_market(db, market)] if market else list_markets(db)
        engine = connect(settings.need_database_url(), connections=1)
        for each in markets:
            before, pruned = each.now(wall_clock) - timedelta(days=keep_days), 0
            while count := prune_a_batch(engine, each.id, before):
                pruned += count
            print(f"{each.id}: {pruned} slots pruned")
        engine.dispose()
