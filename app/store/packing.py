"""Stores a dataclass of scalars and arrays as compressed bytes, bit for bit.

The format is zlib over one line of JSON followed by the arrays' raw bytes. Fields are found by name, so a
dataclass may gain fields with defaults and still open what was stored before.
"""

import json
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def pack(value: object) -> bytes:
    buffer = bytearray()

    def describe(part: Any) -> object:
        if isinstance(part, np.ndarray):
            place = {"dtype": part.dtype.str, "shape": part.shape, "offset": len(buffer)}
            buffer.extend(part.tobytes())
            return {"$array": place}
        if is_dataclass(part):
            return {field.name: getattr(part, field.name) for field in fields(part)}
        return part.item()  # A NumPy scalar.

    header = json.dumps(value, default=describe, separators=(",", ":"))
    return zlib.compress(header.encode() + b"\n" + buffer, level=1)


def unpack(packed: bytes, kind: type[T]) -> T:
    header, _, buffer = zlib.decompress(packed).partition(b"\n")
    value: T = _rebuild(json.loads(header), kind, buffer)
    return value


def _rebuild(part: Any, hint: Any, buffer: bytes) -> Any:
    if get_origin(hint) in (Union, UnionType):
        hint = next(option for option in get_args(hint) if option is not NoneType)
    if isinstance(part, list):
        return get_origin(hint)(_rebuild(item, get_args(hint)[0], buffer) for item in part)
    if not isinstance(part, dict):
        return part
    if place := part.get("$array"):
        count = int(np.prod(place["shape"]))
        return np.frombuffer(buffer, place["dtype"], count, place["offset"]).reshape(place["shape"]).copy()
    if not is_dataclass(hint):
        return {key: _rebuild(item, get_args(hint)[1], buffer) for key, item in part.items()}
    build: Any = hint
    hints = _hints(build)
    return build(
        **{name: _rebuild(item, hints[name], buffer) for name, item in part.items() if name in hints}
    )


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
