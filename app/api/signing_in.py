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
        raise TooManyRequests(f"this token may make {backend.settings.rate_limit:g} requests a second")
    slug = market_id if market_id and re.fullmatch(SLUG, market_id) else None
    principal, market = await backend.look_up(tokens.identify, (digest, slug))
    if backend.settings.admin_token is not None:
        principal = _with_set_admin(backend, principal, digest, address)
    if principal is None:
        if not backend.failed_sign_ins.allow(address):
            raise TooManyRequests("too many failed sign-ins from this address")
        raise NotSignedIn("this token is unknown, or was revoked")
    if not backend.requests.allow(digest):
        raise TooManyRequests(f"this token may make {backend.settings.rate_limit:g} requests a second")
    return principal, market


def _with_set_admin(
    backend: Backend, principal: tokens.Principal | None, digest: bytes, address: str
) -> tokens.Principal | None:
    """VOLTFAIR_ADMIN_TOKEN takes the place of a stored admin token.

    It is the one token that a person chose, so an address that has been guessing does not get to try it.
    """
    assert backend.settings.admin_token is not None
    may_try = address in backend.admin_addresses or not backend.failed_sign_ins.exhausted(address)
    if may_try and hmac.compare_digest(
        digest, tokens.digest_of(backend.settings.admin_token.get_secret_value())
    ):
        backend.admin_addresses.add(address)
        return tokens.ADMIN
    return None if principal == tokens.ADMIN else principal
