"""The base of every schema that takes input, and the quantities they share."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from app.limits import MAX_ID

MAX_KWH = 1_000_000
MAX_KW = 1_000_000
MAX_PRICE = 100_000

# Strict, so that `true` and "12" are not taken for numbers.
Kwh = Annotated[float, Field(strict=True, ge=0, le=MAX_KWH)]
Kw = Annotated[float, Field(strict=True, ge=0, le=MAX_KW)]
Price = Annotated[float, Field(strict=True, ge=-MAX_PRICE, le=MAX_PRICE)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Efficiency = Annotated[float, Field(strict=True, ge=0.1, le=1)]


def or_say(cause: str) -> WrapValidator:
    """Put it after a pattern, so that a refusal gives this cause and not the regular expression."""

    def explained(value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(cause) from None

    return WrapValidator(explained)


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


WHOLE = BeforeValidator(_whole)
"""Put it after a strict integer's `Field`. JSON Schema counts 3.0 as an integer, and data frames write it so."""


def _printable(text: str) -> str:
    if any(ord(char) < 32 or 0xD800 <= ord(char) <= 0xDFFF for char in text):
        raise ValueError("must not hold control characters")
    if not text.strip():
        raise ValueError("must not be blank")
    return text


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Id = Annotated[int, Field(strict=True, ge=1, le=MAX_ID), WHOLE]
TimeOfDay = Annotated[
    str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$"), or_say("must be a time of day, such as 07:00")
]

_RFC_3339 = re.compile(r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)([Zz]|[-+ ]\d\d:\d\d)?")


def _instant(value: object) -> datetime:
    if isinstance(value, datetime):
        value = value.isoformat()
    parts = _RFC_3339.fullmatch(value) if isinstance(value, str) else None
    if parts is None:
        raise ValueError("must be an RFC 3339 time with an offset, such as 2027-01-15T07:00:00+01:00")
    day, time, offset = parts.groups()
    if offset is None:
        raise ValueError("has no time zone offset; add Z or one such as +01:00")
    if not "1990" <= day < "2200":
        raise ValueError("must lie between the years 1990 and 2199")
    # An unescaped + in a query string arrives as a space.
    return datetime.fromisoformat(f"{day}T{time}{offset.upper().replace(' ', '+')}").astimezone(UTC)


Instant = Annotated[datetime, BeforeValidator(_instant), Field(examples=["2027-01-15T06:00:00Z"])]


class Schema(BaseModel):
    """Refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def place_of(location: Sequence[str | int]) -> str:
    """Pydantic's location of an error as a path, such as `offers[2].price`."""
    # Pydantic also lists the branch of a union that it tried, which is no place in the input.
    parts = [part for part in location if not str(part).startswith(("function-", "constrained-"))]
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def cause_of(error: Mapping[str, Any]) -> str:
    """Pydantic's message for an error, in plain words."""
    if error["type"] == "extra_forbidden":
        return "unknown field"
    if error["type"] in ("model_attributes_type", "model_type", "dict_type"):
        return "must be an object, in braces"
    return str(error["msg"]).removeprefix("Value error, ")
