"""Drafts the next migration from the tables: `python -m migrations.draft NAME STORE_MODULE...`."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

from alembic.autogenerate import produce_migrations, render_python_code
from alembic.runtime.migration import MigrationContext

from app.embedded import servers
from app.settings import Settings
from app.store.columns import metadata
from app.store.database import connect
from app.store.migrate import migrate

TEMPLATE = '''"""{title}."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "{number:04d}"
down_revision = {before}


def upgrade() -> None:
{operations}
'''


def draft(name: str, modules: list[str]) -> Path:
    for module in ["tables", *modules]:
        import_module(f"app.store.{module}")
    with (
        tempfile.TemporaryDirectory() as folder,
        servers(Path(folder) / "data", Settings(database_url=None)) as settings,
        connect(settings.need_database_url()).begin() as db,
    ):
        migrate(db)
        # Tables of the modules that were not named are left alone.
        options = {"include_name": lambda name, kind, _: kind != "table" or name in metadata.tables}
        context = MigrationContext.configure(db, opts=options)
        current = context.get_current_revision()
        changes = produce_migrations(context, metadata).upgrade_ops
    assert changes is not None
    code = (
        render_python_code(changes)
        .replace("astext_type=Text()", "")
        .replace("ARRAY(", "ARRAY(sa.")
        .replace("sa.sa.", "sa.")
    )
    operations = "\n".join(line for line in code.splitlines() if "###" not in line)
    number = int(current or 0) + 1
    path = Path(__file__).parent / "versions" / f"v{number:04d}_{name}.py"
    title = name.replace("_", " ").capitalize()
    path.write_text(TEMPLATE.format(title=title, number=number, before=repr(current), operations=operations))
    return path


if __name__ == "__main__":
    print(draft(sys.argv[1], sys.argv[2:]))
