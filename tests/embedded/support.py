import contextlib
import os
import subprocess
import sys
import time

import psutil
import psycopg

MARKET = {"id": "harbour", "currency": "EUR", "timezone": "Europe/Berlin", "import_limit_kw": 50}


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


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
