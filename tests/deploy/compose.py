"""Runs the services of docker-compose.yml as plain processes.

Commands, environments and health checks come from the file. Only what a container would isolate is moved: hosts
go to loopback, ports to free ones, and /tmp to a folder per service. The two servers are those that `serve` runs.
"""

import contextlib
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import psycopg
import pytest
import yaml
from psycopg import sql

from app.embedded import postgres
from app.embedded.binaries import postgres_home, valkey_server
from app.embedded.stack import supervised

ROOT = Path(__file__).resolve().parents[2]
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")
PROGRAM_FOLDERS = [Path(sys.executable).parent, postgres_home() / "bin", valkey_server().parent]


class MissingVariable(Exception):
    pass


def read_services(variables):
    def value_of(match):
        name, kind, fallback = match.groups()
        if kind == "?" and not variables.get(name):
            raise MissingVariable(name)
        return variables.get(name) or fallback

    def fill(node):
        if isinstance(node, dict):
            return {key: fill(value) for key, value in node.items()}
        if isinstance(node, list):
            return [fill(value) for value in node]
        return VARIABLE.sub(value_of, node) if isinstance(node, str) else node

    return fill(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))["services"]


class Compose(contextlib.ExitStack):
    def __init__(self, folder, variables):
        super().__init__()
        self.folder = folder
        self.services = read_services(variables)
        self.processes = {}
        with contextlib.ExitStack() as held:
            self.ports = {
                port: held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for port in (5432, 6379, 8000)
            }

    def start_postgres(self):
        """As the image does: the role gets its password, which TCP then demands."""
        service = self.services["postgres"]
        options = dict(option.removeprefix("--").split("=") for option in service["command"][1:])
        options |= {"listen_addresses": "127.0.0.1", "port": self.ports[5432]}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(postgres, "PORT", self.ports[5432])
            patch.setattr(postgres, "FIXED", options)
            patch.setattr(postgres, "LOCALE_OPTIONS", service["environment"]["POSTGRES_INITDB_ARGS"].split())
            owned = self.enter_context(supervised(self.folder / "database"))
            url = self.enter_context(postgres.running_postgres(*owned))
        rules = "local all all trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        (self.folder / "database/postgres/pg_hba.conf").write_text(rules)
        role, password = (service["environment"][f"POSTGRES_{name}"] for name in ("USER", "PASSWORD"))
        with psycopg.connect(url, autocommit=True) as db:
            db.execute(sql.SQL("ALTER ROLE {} PASSWORD {}").format(sql.Identifier(role), password))
            db.execute("SELECT pg_reload_conf()")

    def start(self, name, *more):
        with (self.folder / f"{name}.log").open("a") as log:
            process = subprocess.Popen(
                **self._inside(name, [*self.services[name]["command"], *more]), stdout=log, stderr=log
            )
        self.processes[name] = process
        self.callback(self.kill, name)

    def family(self, name):
        main = psutil.Process(self.processes[name].pid)
        return [main, *main.children(recursive=True)]

    def kill(self, name):
        if self.processes[name].poll() is None:
            for process in self.family(name):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            self.processes[name].wait()

    def run(self, name, *command, **changed):
        inside = self._inside(name, command or self.services[name]["command"])
        inside["env"] |= changed
        return subprocess.run(**inside, capture_output=True, text=True)

    def health(self, name):
        form, *command = self.services[name]["healthcheck"]["test"]
        assert form == "CMD"
        return self.run(name, *command)

    def environment(self, name):
        return {key: self._moved(name, value) for key, value in self.services[name]["environment"].items()}

    def _inside(self, name, command):
        scratch = self.folder / name
        scratch.mkdir(exist_ok=True)
        image = {"PATH": os.pathsep.join(map(str, PROGRAM_FOLDERS)), "TMPDIR": str(scratch)}
        return {
            "args": [self._moved(name, word) for word in command],
            "env": image | self.environment(name),
            "cwd": scratch,
        }

    def _moved(self, name, text):
        text = re.sub(r"(?<=[@/])(postgres|redis)(?=:\d)|^0\.0\.0\.0$", "127.0.0.1", text)
        text = re.sub(r"\b(5432|6379|8000)\b", lambda port: str(self.ports[int(port[0])]), text)
        return re.sub(r"^/(tmp|backups)(?=/)", str(self.folder / name), text)
