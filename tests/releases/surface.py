"""Every public name, one a line. A later release must still have each line of an earlier one."""

import hashlib
import inspect
from pathlib import Path

import typer

from app.api import observing
from app.api.application import describe_api
from app.cli.main import build
from app.embedded import Service, running_service, servers
from app.mechanisms.broker import schemas as broker
from app.mechanisms.community.problem import CommunityProblem
from app.mechanisms.community.result import CommunityResult
from app.mechanisms.internal import problem as match
from app.mechanisms.routing import schemas as routing
from app.schema import Schema
from app.services.health import GAUGES
from app.settings import Settings

MIGRATIONS = Path(__file__).parents[2] / "migrations" / "versions"


def public_names():
    return sorted(
        {*_api(), *_problems(), *_commands(typer.main.get_command(build([])), "voltfair"), *_others()}
    )


def _api():
    spec = describe_api()
    for path, item in spec["paths"].items():
        for method, operation in item.items():
            route = f"{method.upper()} {path}"
            yield route
            yield from (f"{route} for {role}" for role in operation.get("x-roles", ()))
            yield from (f"{route} takes {each['name']}" for each in operation.get("parameters", ()))
            yield from (f"{route} answers {status}" for status in operation["responses"] if status < "300")
    yield from _fields(spec["components"]["schemas"])


def _problems():
    models = [CommunityProblem, CommunityResult]
    for module in (match, broker, routing):
        models += [
            each for each in vars(module).values() if inspect.isclass(each) and issubclass(each, Schema)
        ]
    for model in models:
        schema = model.model_json_schema()
        yield from (f"solve {name}" for name in _fields(schema.get("$defs", {}) | {model.__name__: schema}))


def _fields(schemas):
    """A field that may be left out says so, since making it required would break callers."""
    for name, schema in schemas.items():
        yield from (f"{name} = {value}" for value in schema.get("enum", ()))
        for field, described in schema.get("properties", {}).items():
            yield f"{name}.{field}"
            yield from (f"{name}.{field} = {value}" for value in described.get("enum", ()))
            if field not in schema.get("required", ()):
                yield f"{name}.{field} is optional"


def _commands(command, name):
    yield name
    yield from (f"{name} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _others():
    yield from (f"VOLTFAIR_{name.upper()}" for name in Settings.model_fields)
    yield from (f"metric voltfair_{name}" for name in GAUGES)
    yield from (f"metric {each.describe()[0].name}" for each in (observing.REQUESTS, observing.DURATION))
    for function in (running_service, servers):
        yield from (f"{function.__name__} takes {name}" for name in inspect.signature(function).parameters)
    yield from (f"Service.{name}" for name in [*Service.__annotations__, *vars(Service)] if name[0] != "_")
    for file in MIGRATIONS.glob("v*.py"):
        yield f"migration {file.name} {hashlib.sha256(file.read_text().encode()).hexdigest()}"
