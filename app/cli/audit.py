"""`voltfair audit`: checks the books."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated

import typer

from app.cli.database import transaction
from app.cli.serve import DataDir
from app.settings import load_settings


def audit(
    data_dir: DataDir = None,
    market: Annotated[str | None, typer.Option(help="Only this market.")] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Clear slots again only from this UTC date on."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check the ledger and the energy balance, and clear every slot again. Exits 1 naming each difference."""
    from app.embedded import database_of
    from app.services import audit as auditing
    from app.services.market import load_market
    from app.services.markets import list_markets
    from app.store.migrate import need_current_schema

    with database_of(data_dir, load_settings()) as settings, transaction(settings, snapshot=True) as db:
        need_current_schema(db)
        markets = [load_market(db, market)] if market else list_markets(db)
        result = auditing.audit(db, markets, since and since.replace(tzinfo=UTC))
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    else:
        verdict = f"{len(result.findings)} differences." if result.findings else "The books add up."
        counts = f"Markets: {result.markets}. Slots: {result.slots}, checked against their inputs: {result.recleared}."
        print(*result.findings, f"{counts} {verdict}", sep="\n")
    if result.findings:
        raise typer.Exit(1)
