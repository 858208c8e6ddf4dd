"""Every error answer is an RFC 9457 problem."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.errors import BadInput, Refusal, Unavailable
from app.schema import cause_of, place_of
from app.store.database import OUTAGES

MEDIA_TYPE = "application/problem+json"
ERRORS_SHOWN = 20
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "2"}}

log = structlog.get_logger()


class FieldError(BaseModel):
    field: str
    cause: str


class Problem(BaseModel):
    """An error, by RFC 9457."""

    model_config = ConfigDict(
        use_attribute_docstrings=True,
        json_schema_extra={
            "examples": [
                {
                    "type": "urn:voltfair:bad-input",
                    "title": "Bad input",
                    "status": 422,
                    "detail": "energy_kwh: Input should be a finite number",
                    "errors": [{"field": "energy_kwh", "cause": "Input should be a finite number"}],
                }
            ]
        },
    )

    type: str
    """`urn:voltfair:` and a code that programs can rely on, such as `gate-closed`."""
    title: str
    status: int
    detail: str
    """The place and the cause, for people."""
    errors: list[FieldError]
    """The fields at fault, where there are any."""


def problem(
    status: int,
    code: str,
    detail: str,
    errors: Sequence[Mapping[str, str]] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    title = code.replace("-", " ").capitalize()
    body = {
        "type": f"urn:voltfair:{code}",
        "title": title,
        "status": status,
        "detail": detail,
        "errors": errors,
    }
    # `json` escapes whatever the caller's text holds, a lone surrogate included.
    return Response(json.dumps(body), status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def answer_errors(app: FastAPI) -> None:
    handlers: dict[Any, Any] = {
        Refusal: _refused,
        RequestValidationError: _invalid,
        HTTPException: _http_error,
    }
    for kind, handler in (handlers | dict.fromkeys(OUTAGES, _outage) | {ClientDisconnect: _gone}).items():
        app.add_exception_handler(kind, handler)


async def _refused(_request: Request, refusal: Refusal) -> Response:
    errors = [{"field": refusal.field, "cause": refusal.cause}] if refusal.field else []
    return problem(refusal.status, refusal.code, str(refusal), errors)


async def _invalid(_request: Request, invalid: RequestValidationError) -> Response:
    errors = [_field_error(error) for error in invalid.errors()[:ERRORS_SHOWN]]
    detail = "; ".join(f"{error['field']}: {error['cause']}" for error in errors)
    return problem(BadInput.status, BadInput.code, detail, errors)


def _field_error(error: Mapping[str, Any]) -> dict[str, str]:
    if error["type"] == "json_invalid":
        return {
            "field": "body",
            "cause": f"not JSON: {error['ctx']['error']} at character {error['loc'][-1]}",
        }
    return {"field": (place_of(error["loc"][1:]) or error["loc"][0])[:200], "cause": cause_of(error)}


async def _http_error(request: Request, error: HTTPException) -> Response:
    if error.status_code == HTTPStatus.BAD_REQUEST:
        return await _refused(
            request, BadInput("is not JSON in UTF-8, or holds an absurd number", field="body")
        )
    code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
    detail = f"{request.method} {request.url.path}: {error.detail}"
    if error.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
        detail += ". No route ends in /" if request.url.path.endswith("/") else ". /docs lists the routes"
    return problem(error.status_code, code, detail, (), error.headers)


async def _outage(request: Request, outage: Exception) -> Response:
    log.warning("database unavailable", cause=str(getattr(outage, "orig", outage)))
    return await _refused(request, Unavailable("the database does not answer; try again"))


async def _gone(request: Request, _error: Exception) -> Response:
    return await _refused(request, Refusal("the connection closed before the body was whole"))
