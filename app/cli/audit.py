"""`voltfair audit`: checks the books."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated

import typer

from app.cli.database import DataDir, OnlyMarket, chosen_markets, current_database


def audit(
    data_dir: DataDir = None,
    market: OnlyMarket = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Clear slots again only from this UTC date on."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check the ledger and the energy balance, and clear every slot again. Exits 1 naming each difference."""
    from app.services import audit as auditing
    from app.store.database import snapshot

    with current_database(data_dir) as engine, snapshot(engine) as db:
        result = auditing.audit(db, chosen_markets(db, market), since and since.replace(tzinfo=UTC))
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    else:
        verdict = f"{len(result.findings)} differences." if result.findings else "The books add up."
        counts = f"Markets: {result.markets}. Slots: {result.slots}, checked against their inputs: {result.recleared}."
        print(*result.findings, f"{counts} {verdict}", sep="\n")
    if result.findings:
        raise typer.Exit(1)
