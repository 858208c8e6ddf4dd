"""Refusals that a user can act on. The API answers them as problems; the command line exits 2."""


class Refusal(Exception):
    """A request that will not be carried out. The message names the cause; `field` names the place."""

    status = 400
    code = "refused"

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.cause = message
        self.field = field


class BadInput(Refusal):
    status = 422
    code = "bad-input"


class TooLarge(Refusal):
    status = 413
    code = "too-large"


class NotSignedIn(Refusal):
    status = 401
    code = "not-signed-in"


class Forbidden(Refusal):
    status = 403
    code = "forbidden"


class NotFound(Refusal):
    status = 404
    code = "not-found"


class Conflict(Refusal):
    status = 409
    code = "conflict"


class GateClosed(Conflict):
    code = "gate-closed"


class TooManyRequests(Refusal):
    status = 429
    code = "too-many-requests"


class Unavailable(Refusal):
    """A server that Voltfair needs does not answer. Trying again later is right."""

    status = 503
    code = "unavailable"
