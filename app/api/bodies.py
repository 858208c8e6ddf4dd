"""Reads a request's body within the limits on size and nesting."""

import re

import numpy as np
from fastapi import Request

from app.errors import BadInput, TooLarge
from app.limits import NESTING

_STRINGS = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


async def read_body(request: Request, max_bytes: int) -> bytes:
    too_large = TooLarge(f"the body is larger than {max_bytes // 2**20} MiB")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > max_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise too_large
    return bytes(body)


def check_nesting(body: bytes) -> None:
    if body.count(b"[") + body.count(b"{") <= NESTING:
        return
    brackets = np.frombuffer(_STRINGS.sub(b"", body).translate(None, _ALL_BUT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > NESTING:
        raise BadInput(f"the JSON is nested more than {NESTING} levels deep", field="body")


def as_json_request(request: Request, body: bytes) -> Request:
    """The request with its body ready to read again, as JSON whatever type it declared (curl's default is a form)."""

    async def receive() -> dict[str, object]:
        return {"type": "http.request", "body": body}

    headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    return Request(request.scope, receive)
