"""Turns a token into a principal, within the limits on requests and on failed sign-ins."""

import hmac
import re

from app.api.backend import Backend
from app.errors import NotSignedIn, TooManyRequests
from app.services import tokens
from app.services.market import Market
from app.services.market_settings import SLUG


async def sign_in(
    backend: Backend, token: str, address: str, market_id: str | None
) -> tuple[tokens.Principal, Market | None]:
    """The token's holder, and the market asked about if there is one."""
    digest = tokens.digest_of(token)
    if backend.requests.exhausted(digest):
        raise _too_fast(backend)
    slug = market_id if market_id and re.fullmatch(SLUG, market_id) else None
    principal, market = await backend.look_up(tokens.identify, (digest, slug))
    if backend.admin_digest is not None:
        # VOLTFAIR_ADMIN_TOKEN takes the place of a stored admin token.
        if hmac.compare_digest(digest, backend.admin_digest) and _may_be_admin(backend, address):
            principal = tokens.ADMIN
        elif principal == tokens.ADMIN:
            principal = None
    if principal is None:
        if not backend.failed_sign_ins.allow(address):
            raise TooManyRequests("too many failed sign-ins from this address")
        raise NotSignedIn("this token is unknown, or was revoked")
    if not backend.requests.allow(digest):
        raise _too_fast(backend)
    return principal, market


def _may_be_admin(backend: Backend, address: str) -> bool:
    """The admin's is the one token that a person chose, so a new address that has been guessing may not use it."""
    if address not in backend.admin_addresses and backend.failed_sign_ins.exhausted(address):
        return False
    backend.admin_addresses.add(address)
    return True


def _too_fast(backend: Backend) -> TooManyRequests:
    return TooManyRequests(f"this token may make {backend.settings.rate_limit:g} requests a second")
