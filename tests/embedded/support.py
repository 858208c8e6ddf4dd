import contextlib
import os
import subprocess
import sys

import psutil
import psycopg

from app.embedded import servers
from app.services.upkeep import bring_up_to_date
from app.settings import Settings
from tests.support.fixtures import Bench
from tests.support.site import ADMIN_TOKEN

MARKET = {"id": "harbour", "currency": "EUR", "timezone": "Europe/Berlin", "import_limit_kw": 50}


def alive(processes):
    living = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def family_of(pid):
    return psutil.Process(pid).children(recursive=True)


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def environment(**settings):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("VOLTFAIR_")}
    return clean | {f"VOLTFAIR_{name.upper()}": value for name, value in settings.items()}


def command(*arguments):
    return [sys.executable, "-P", "-m", "app", *map(str, arguments)]


def voltfair(*arguments, **settings):
    return subprocess.run(command(*arguments), env=environment(**settings), capture_output=True, text=True)


@contextlib.contextmanager
def bench_on(data_dir):
    """The servers on this folder, migrated, and the API in this process. It starts much faster than a service."""
    with servers(data_dir, Settings(admin_token=ADMIN_TOKEN, rate_limit=0)) as settings:
        bring_up_to_date(settings)
        bench = Bench(settings)
        with bench.http:
            yield bench
        bench.engine.dispose()
        bench.app.state.backend.quick.dispose()
