"""The base of every schema that takes input, and the quantities they share."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

MAX_KWH = 1_000_000
MAX_KW = 1_000_000
MAX_PRICE = 100_000

# Strict, so that `true` and "12" are not taken for numbers.
Kwh = Annotated[float, Field(strict=True, ge=0, le=MAX_KWH)]
Kw = Annotated[float, Field(strict=True, ge=0, le=MAX_KW)]
Price = Annotated[float, Field(strict=True, ge=-MAX_PRICE, le=MAX_PRICE)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Efficiency = Annotated[float, Field(strict=True, ge=0.1, le=1)]


def _printable(text: str) -> str:
    if any(ord(char) < 32 or 0xD800 <= ord(char) <= 0xDFFF for char in text):
        raise ValueError("must not hold control characters")
    if not text.strip():
        raise ValueError("must not be blank")
    return text


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class Schema(BaseModel):
    """Refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def place_of(location: Sequence[str | int]) -> str:
    """Pydantic's location of an error as a path, such as `offers[2].price`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def cause_of(error: Mapping[str, Any]) -> str:
    """Pydantic's message for an error, in plain words."""
    if error["type"] == "extra_forbidden":
        return "unknown field"
    return str(error["msg"]).removeprefix("Value error, ")
