"""Completes the generated OpenAPI description with what `GuardedRoute` does for every route."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app import limits
from app.api.problems import MEDIA_TYPE, Problem
from app.api.route import MAX_KEY_LENGTH
from app.api.series import Points
from app.services.market_settings import SLUG
from app.services.mechanism import MECHANISMS, mechanism_named

INTRODUCTION = f"""
Voltfair runs local energy markets: homes sell stored energy, drivers buy it, and chargers fetch their setpoints.

**Start** by creating a market with the admin token. Give it a `test_clock` to get a sandbox that clears a slot
whenever you ask. Then send prices, add members and chargers, open a session, and clear.

- **Tokens.** Send `Authorization: Bearer TOKEN`. The admin reaches every market, an operator one market, and a member
  or charger its own things. `x-roles` lists who may call each route.
- **Units** are in the names. Prices are per kWh in the market's currency and may be negative. Energies and prices are
  numbers; amounts of money are decimal strings. Energy is kept to the Wh, and prices to six decimals.
- **Times** are RFC 3339 with an offset, and are answered in UTC. A slot is named by its start.
- **Lists** are `{{"items", "next"}}`. Pass `next` as `cursor` until it is null.
- **Retries.** PUT and DELETE are safe to repeat. Give a POST an `Idempotency-Key`, and a repeat within
  {limits.IDEMPOTENCY_KEPT.total_seconds() / 3600:.0f} hours gets the first answer.
- **Limits.** A JSON body has at most {limits.BODY_BYTES // 2**20} MiB and {limits.NESTING} levels, and a batch
  {limits.BATCH_ITEMS:,} items. Departures and orders lie at most {limits.HORIZON.days} days ahead.
- **Symbols** such as k, u and P^ET are those of the paper behind the internal market.
"""

_ERRORS = {
    "401": "The token is missing, unknown or revoked.",
    "403": "The token's role may not do this, or the thing belongs to someone else.",
    "404": "There is no such thing in this market.",
    "409": "The state does not allow it: a closed gate, a charger in use, a retired member, another mechanism.",
    "413": "The body is past a stated limit.",
    "422": "Bad input. `errors` names the field and the cause. Nothing was stored.",
    "429": "Too many requests or failed sign-ins. Wait for `Retry-After`.",
    "503": "A server that Voltfair needs does not answer. Wait for `Retry-After`.",
}
_MARKET_ID = {
    "name": "market_id",
    "in": "path",
    "required": True,
    "schema": {"type": "string", "pattern": SLUG},
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Makes a retry safe. The same key with another body is 422; while the first still runs, 409.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_KEY_LENGTH},
}


def complete(spec: dict[str, Any]) -> dict[str, Any]:
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            _complete_operation(path, method, operation)
    unlisted: list[type[BaseModel]] = [
        Problem,
        Points,
        *(mechanism_named(name).options for name in MECHANISMS),
    ]
    _, more = models_json_schema(
        [(model, "validation") for model in unlisted], ref_template="#/components/schemas/{model}"
    )
    schemas = more["$defs"] | spec["components"]["schemas"]
    spec["components"] = {
        "schemas": {
            name: schemas[name]
            for name in sorted(schemas.keys() - {"HTTPValidationError", "ValidationError"})
        },
        "responses": {
            status: {
                "description": meaning,
                "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
            }
            for status, meaning in _ERRORS.items()
        },
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    return spec


def _complete_operation(path: str, method: str, operation: dict[str, Any]) -> None:
    statuses = ["503"] if path == "/readyz" else []
    if "x-roles" in operation:
        statuses = [status for status in _ERRORS if status != "413" or method in ("post", "put", "patch")]
        operation["security"] = [{"token": []}]
        parameters = operation.get("parameters", [])
        parameters = [_MARKET_ID, *parameters] if "{market_id}" in path else parameters
        operation["parameters"] = [*parameters, _IDEMPOTENCY_KEY] if method == "post" else parameters
    operation["responses"] |= {status: {"$ref": f"#/components/responses/{status}"} for status in statuses}
