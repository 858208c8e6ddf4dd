"""The WebSocket route: who the charger is, and which OCPP it speaks."""

import base64
import binascii
import re
import resource
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from fastapi import FastAPI
from starlette import status
from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from app.api.backend import Backend
from app.api.problems import problem
from app.api.signing_in import sign_in
from app.chargers.dialect import Dialect
from app.chargers.gateway import Gateway
from app.chargers.v16 import Ocpp16
from app.chargers.v201 import Ocpp201
from app.errors import NotFound, NotSignedIn, Refusal, TooManyRequests, Unavailable
from app.services import tokens
from app.services.ocpp.stations import is_charger
from app.store.database import OUTAGES

DIALECTS: dict[str, Dialect] = {dialect.subprotocol: dialect for dialect in (Ocpp16(), Ocpp201())}
OPEN_FILES = 65_536
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="Voltfair", charset="UTF-8"'}


def serve_chargers(app: FastAPI, backend: Backend) -> None:
    gateway, others = Gateway(backend), app.router.lifespan_context

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[Any]:
        allow_many_sockets()
        async with others(app) as state, gateway.running():
            yield state

    async def connect(socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect):
            await _connect(gateway, socket)

    app.router.lifespan_context = lifespan
    app.router.add_websocket_route("/ocpp/{identity:path}", connect)


def allow_many_sockets() -> None:
    """A process often starts with room for 1,024 open files, and each charger takes one."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


async def _connect(gateway: Gateway, socket: WebSocket) -> None:
    try:
        market_id, charger_id, token = await _identify(gateway.backend, socket)
        offered = socket.scope.get("subprotocols") or ["ocpp1.6"]
        if dialect := next((DIALECTS[name] for name in offered if name in DIALECTS), None):
            await gateway.hold(socket, dialect, market_id, charger_id, tokens.digest_of(token))
        else:  # As OCPP-J prescribes: finish the handshake without a subprotocol, and close.
            await socket.accept()
            await socket.close(status.WS_1002_PROTOCOL_ERROR, f"offer one of {', '.join(DIALECTS)}")
    except Refusal as refusal:
        await _deny(socket, refusal)
    except OUTAGES:
        await _deny(socket, Unavailable("the database does not answer; try again"))


async def _identify(backend: Backend, socket: WebSocket) -> tuple[str, int, str]:
    identity = socket.path_params["identity"]
    charger_id = int(identity) if re.fullmatch(r"[1-9][0-9]{0,17}", identity) else 0
    address = socket.client.host if socket.client else ""
    user, token = _credentials(socket)
    if token and user == identity:
        with suppress(NotSignedIn):
            holder, _ = await sign_in(backend, token, address, None)
            if holder.market_id and holder == tokens.Principal("charger", holder.market_id, charger_id):
                return holder.market_id, charger_id, token
    elif token and not backend.failed_sign_ins.allow(address):
        raise TooManyRequests("too many failed sign-ins from this address")
    if not await backend.quickly(lambda db: is_charger(db, charger_id)):
        raise NotFound("there is no such charger; the last part of the URL is the charger's id")
    raise NotSignedIn(
        "use Basic authentication, with the charger's id as user name and its token as password"
    )


def _credentials(socket: WebSocket) -> tuple[str, str]:
    """The password may be any bytes, and some chargers pad it with zeros."""
    scheme, _, encoded = socket.headers.get("authorization", "").strip().partition(" ")
    try:
        decoded = base64.b64decode(encoded.encode("latin-1") + b"==") if scheme.lower() == "basic" else b""
    except binascii.Error:
        decoded = b""
    user, _, password = decoded.partition(b":")
    return user.decode("latin-1"), password.rstrip(b"\0\r\n").decode("latin-1")


async def _deny(socket: WebSocket, refusal: Refusal) -> None:
    if socket.application_state == WebSocketState.CONNECTING:
        headers = _CHALLENGE if isinstance(refusal, NotSignedIn) else None
        await socket.send_denial_response(problem(refusal.status, refusal.code, str(refusal), (), headers))
