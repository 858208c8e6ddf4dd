"""`voltfair admin-token`: replaces an admin token that was lost or has leaked."""

from app.cli.database import transaction
from app.cli.serve import DataDir
from app.errors import Conflict
from app.settings import load_settings


def admin_token(data_dir: DataDir = None) -> None:
    """Print a new admin token. The earlier one stops working."""
    from app.embedded import database_of
    from app.services import tokens
    from app.store.migrate import need_current_schema

    given = load_settings()
    if given.admin_token:
        raise Conflict("VOLTFAIR_ADMIN_TOKEN is set, and is the admin token; change it there")
    with database_of(data_dir, given) as settings, transaction(settings) as db:
        need_current_schema(db)
        token = tokens.rotate(db, tokens.ADMIN)
    print(token)
