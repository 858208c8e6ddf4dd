"""Reads a problem for `voltfair solve` and prints its result."""

import json
import sys
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from app.errors import BadInput, TooLarge
from app.schema import cause_of, place_of

MAX_PROBLEM_BYTES = 256 * 2**20

Problem = TypeVar("Problem", bound=BaseModel)
ProblemFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="The problem as JSON; - is standard input.")
]


def load_problem(file: Path, schema: type[Problem]) -> Problem:
    try:
        # Given bytes, `json` detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return schema.model_validate(json.loads(_read(file)))
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise BadInput(f"{file}: {place_of(error['loc']) or 'the problem'}: {cause_of(error)}") from None
    except json.JSONDecodeError as error:
        raise BadInput(f"{file}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise BadInput(f"{file}: byte {error.start}: not Unicode text; save the file as UTF-8") from None
    except (RecursionError, ValueError):
        raise BadInput(f"{file}: the JSON is nested too deeply or holds an absurd number") from None


def print_result(result: BaseModel) -> None:
    print(result.model_dump_json(indent=2, ensure_ascii=True))


def _read(file: Path) -> bytes:
    try:
        with sys.stdin.buffer if str(file) == "-" else file.open("rb") as stream:
            content = stream.read(MAX_PROBLEM_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{file}: {error.strerror}") from None
    if len(content) > MAX_PROBLEM_BYTES:
        raise TooLarge(f"{file}: larger than {MAX_PROBLEM_BYTES // 2**20} MiB")
    return content
