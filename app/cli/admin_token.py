"""`voltfair admin-token`: replaces an admin token that was lost or has leaked."""

from app.cli.database import DataDir, current_database
from app.errors import Conflict
from app.settings import load_settings


def admin_token(data_dir: DataDir = None) -> None:
    """Print a new admin token. The earlier one stops working. Refused while VOLTFAIR_ADMIN_TOKEN is set."""
    from app.services import tokens

    if load_settings().admin_token:
        raise Conflict("VOLTFAIR_ADMIN_TOKEN is set, and is the admin token; change it there")
    with current_database(data_dir) as engine, engine.begin() as db:
        token = tokens.rotate(db, tokens.ADMIN)
    print(token)
