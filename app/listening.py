"""The socket that the API listens on. An address that cannot be had is refused, naming its option."""

import errno
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from app.errors import BadInput, Conflict

BACKLOG = 2048


class PortInUse(Conflict):
    code = "port-in-use"


@contextmanager
def bound(host: str, port: int) -> Iterator[socket.socket]:
    """A socket that has the address, and does not take connections yet."""
    with ExitStack() as stack:
        with _refusing(host, port):
            # IPv4 first, since that is what most callers of a name such as `localhost` try.
            family, kind, protocol, _, address = min(
                socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM),
                key=lambda found: found[0],
            )
            listener = stack.enter_context(socket.socket(family, kind, protocol))
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            listener.bind(address)
        yield listener


def listen(listener: socket.socket) -> None:
    """Two sockets may be bound to one port, so this too can find it taken."""
    with _refusing(*listener.getsockname()[:2]):
        listener.listen(BACKLOG)


def address_for_callers(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextmanager
def _refusing(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise PortInUse(
                f"{port} is already in use on {host}. Name another, or 0 for any free one", field="--port"
            ) from None
        cause = error.strerror if isinstance(error, OSError) else "not a host name"
        field = "--port" if isinstance(error, PermissionError) else "--host"
        raise BadInput(f"cannot listen on {host!r}, port {port}: {cause}", field=field) from None
