import socket
import threading
from contextlib import ExitStack

import pytest
import uvicorn

from app.server import create_app
from tests.support.site import eventually

pytest.register_assert_rewrite("tests.chargers.peer")


@pytest.fixture
def plug(service):
    """Connects a charger and boots it. Whatever the gateway sent it must fit the official schemas."""
    from tests.chargers.peer import Peer

    made = []

    def make(charger, version="1.6", *, url=service.url, boot=True, **options):
        made.append(Peer(url, charger, version, **options))
        return made[-1].boot() if boot else made[-1]

    yield make
    for peer in made:
        peer.close()
    assert [error for peer in made for error in peer.invalid] == []


class Server:
    """One more API server on the bench's database and clock. It shares nothing else with the others."""

    def __init__(self, bench):
        self._app = create_app(bench.settings, bench.clock)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._server = uvicorn.Server(uvicorn.Config(self._app, log_config=None))
        self._thread = threading.Thread(target=self._server.run, args=([self._listener],), daemon=True)
        self._thread.start()
        eventually(lambda: self._server.started)

    def stop(self):
        self._server.should_exit = True
        self._thread.join()
        self._listener.close()
        self._app.state.backend.engine.dispose()
        self._app.state.backend.quick.dispose()


@pytest.fixture
def new_server(bench):
    with ExitStack() as stack:

        def make():
            server = Server(bench)
            stack.callback(server.stop)
            return server

        yield make
