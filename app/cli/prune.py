"""`voltfair prune`: frees the room that the detail of old slots takes."""

from datetime import timedelta
from typing import Annotated

import typer

from app.cli.database import DataDir, OnlyMarket, chosen_markets, current_database
from app.clock import wall_clock


def prune(
    keep_days: Annotated[
        int, typer.Option(min=1, max=36_500, help="Keep all of this many days, by each market's clock.")
    ],
    data_dir: DataDir = None,
    market: OnlyMarket = None,
) -> None:
    """Delete old slots' inputs, orders and idle rows. Money stays; those slots can no longer be cleared again."""
    from app.services.retention import prune_a_batch

    with current_database(data_dir) as engine:
        with engine.connect() as db:
            markets = chosen_markets(db, market)
        for each in markets:
            before, pruned = each.now(wall_clock) - timedelta(days=keep_days), 0
            while count := prune_a_batch(engine, each.id, before):
                pruned += count
            print(f"{each.id}: {pruned} slots pruned")
