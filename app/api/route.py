"""The path of every API request: sign in, check the role, read the body, run the handler, commit once."""

import inspect
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from functools import wraps
from typing import Any, ClassVar, get_args

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel

from app.api.backend import backend_of
from app.api.bodies import as_json_request, check_nesting, read_body
from app.api.call import Allow, Call, enter_market
from app.api.signing_in import sign_in
from app.errors import BadInput, NotSignedIn
from app.limits import BODY_BYTES
from app.services.idempotency import KeyedRequest

MARKET = "/v1/markets/{market_id}"
MAX_KEY_LENGTH = 255


class GuardedRoute(APIRoute):
    """A route cannot be made without saying who may call it.

    A plain handler runs in a thread, inside one transaction; a GET sees one snapshot. An async handler gets none.
    `openapi_extra={"x-max-body-bytes": N}` lets a route take a larger body, which it then finds in `call.body`.
    """

    mechanism: ClassVar[str | None] = None

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        self.allow: Allow = get_args(inspect.signature(endpoint).parameters["call"].annotation)[1].dependency
        extra = {"x-roles": list(self.allow.roles)} | (
            {"x-mechanism": self.mechanism} if self.mechanism else {}
        )
        options["openapi_extra"] = extra | (options.get("openapi_extra") or {})
        self.max_body_bytes: int = options["openapi_extra"].get("x-max-body-bytes", BODY_BYTES)
        in_thread = not inspect.iscoroutinefunction(endpoint)
        self.takes_turns = in_thread and "{market_id}" in path and "GET" not in options["methods"]
        if in_thread:
            endpoint = _in_transaction(
                endpoint, options.get("status_code") or 200, reading="GET" in options["methods"]
            )
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            call = request.state.call = await self._admit(request)
            if request.method not in ("GET", "DELETE"):
                call.body = await read_body(request, self.max_body_bytes)
                call.keyed = _keyed(request, call)
                if self.body_field:
                    check_nesting(call.body)
                    request = as_json_request(request, call.body)
            async with call.backend.turns[call.market.id] if self.takes_turns else nullcontext():
                response = await handle(request)
            for job in call.jobs:
                call.backend.wake_worker(job, call.market.id)
            return response

        return guarded

    async def _admit(self, request: Request) -> Call:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not token.strip():
            raise NotSignedIn("send a token in the header `Authorization: Bearer TOKEN`")
        backend, market_id = backend_of(request), request.path_params.get("market_id")
        principal, market = await sign_in(
            backend, token.strip(), request.client.host if request.client else "", market_id
        )
        self.allow.check(principal)
        call = Call(backend, principal, token.strip())
        if market_id is not None:
            enter_market(call, market_id, market, self.mechanism)
        return call


def api_router(tag: str, prefix: str = MARKET, *, mechanism: str | None = None) -> APIRouter:
    """With `mechanism`, its routes refuse markets that run another."""
    return APIRouter(
        prefix=prefix, tags=[tag], route_class=type("Route", (GuardedRoute,), {"mechanism": mechanism})
    )


def _keyed(request: Request, call: Call) -> KeyedRequest | None:
    if request.method != "POST" or (key := request.headers.get("idempotency-key")) is None:
        return None
    key = key.strip().removeprefix('"').removesuffix('"')
    if not 0 < len(key) <= MAX_KEY_LENGTH:
        raise BadInput(f"must have 1 to {MAX_KEY_LENGTH} characters", field="Idempotency-Key")
    return KeyedRequest(
        call.token, key, b"%b?%b\n%b" % (request.scope["raw_path"], request.scope["query_string"], call.body)
    )


def _in_transaction(handler: Callable[..., Any], status: int, *, reading: bool) -> Callable[..., Response]:
    @wraps(handler)
    def run(*, call: Call, **arguments: Any) -> Response:
        with call.backend.engine.connect() as db:
            call.db = db.execution_options(isolation_level="REPEATABLE READ") if reading else db
            if call.keyed and (earlier := call.keyed.earlier_answer(db)) is not None:
                return _answer(earlier, status, {"Idempotency-Replayed": "true"})
            result: BaseModel | Response | None = handler(call=call, **arguments)
            if not isinstance(result, Response):
                result = _answer(result.model_dump_json(by_alias=True).encode() if result else b"", status)
            if call.keyed:
                call.keyed.remember(db, bytes(result.body), call.clock())
            db.commit()
        return result

    return run


def _answer(body: bytes, status: int, headers: dict[str, str] | None = None) -> Response:
    return Response(body, status, headers, media_type="application/json" if body else None)
