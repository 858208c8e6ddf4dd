"""The entry point: finds the command, runs it, and turns a refusal into one message and exit code 2."""

import gc
import os
import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from app.errors import Refusal

# Command -> module and function. Only the command that was asked for is imported.
COMMANDS = {
    "demo": "demo:demo",
    "serve": "serve:serve",
    "api": "parts:api",
    "worker": "parts:worker",
    "scheduler": "parts:scheduler",
    "migrate": "parts:migrate",
    "health": "health:health",
    "admin-token": "admin_token:admin_token",
    "audit": "audit:audit",
    "prune": "prune:prune",
    "backup": "backup:backup",
    "restore": "backup:restore",
    "read": "read:read",
    "backtest": "backtest:backtest",
    "reproduce": "reproduce:reproduce",
    "solve match": "solve_match:match",
    "solve community": "solve_community:community",
    "solve broker": "solve_broker:broker",
    "solve routing": "solve_routing:routing",
    "openapi": "parts:openapi",
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"voltfair {version('voltfair')}")
        raise typer.Exit


def _voltfair(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Voltfair runs local energy markets."""


def build(arguments: list[str]) -> typer.Typer:
    cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    cli.callback()(_voltfair)
    solve = typer.Typer(no_args_is_help=True, help="Solve one problem: JSON in, JSON out, no server.")
    cli.add_typer(solve, name="solve")
    asked = [name for name in COMMANDS if name.split() == arguments[: len(name.split())]]
    for name in asked or COMMANDS:
        module, function = COMMANDS[name].split(":")
        group = solve if name.startswith("solve ") else cli
        group.command(name.split()[-1])(getattr(import_module(f"app.cli.{module}"), function))
    return cli


def main() -> None:
    # Imports make many objects and no garbage. Collecting at the usual pace adds a sixth to a part's start.
    gc.set_threshold(50_000)
    if isinstance(sys.stdout, TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # A name that the locale lacks must not end a command.
    try:
        build(sys.argv[1:])(prog_name="voltfair")
    except Refusal as refusal:
        print(f"voltfair: {refusal}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep the interpreter's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
