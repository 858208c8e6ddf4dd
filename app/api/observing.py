"""Gives each request an id, a log line and a place in the metrics."""

import re
import secrets
from time import perf_counter

import structlog
from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem

REQUESTS = Counter("voltfair_http_requests", "Requests answered.", ["method", "route", "status"])
DURATION = Histogram("voltfair_http_request_seconds", "Time to answer a request.", ["route"])

_GIVEN_ID = re.compile(rb"[\w.-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}

log = structlog.get_logger()


class Observer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        request_id = given if _GIVEN_ID.fullmatch(given) else secrets.token_hex(8).encode()
        structlog.contextvars.bind_contextvars(request_id=request_id.decode())
        began, status = perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception:
            log.exception("request failed")
            if status:
                raise
            detail = f"an internal error; the log has it under request {request_id.decode()}"
            await problem(500, "internal-error", detail)(scope, receive, send_marked)
        finally:
            _record(scope, status, perf_counter() - began)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "unmatched")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    REQUESTS.labels(method, route, status).inc()
    DURATION.labels(route).observe(seconds)
    # Polls and probes would drown the log. The query string is never logged.
    report = log.debug if method == "GET" and status < 400 else log.info
    report("request", method=method, path=scope["path"][:300], status=status, seconds=round(seconds, 4))
