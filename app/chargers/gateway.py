"""All the chargers that one API process holds, and its watch on the database."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import structlog
from prometheus_client import Gauge
from sqlalchemy import Connection
from starlette import status
from starlette.websockets import WebSocket

from app.api.backend import Backend
from app.chargers.conversation import Conversation
from app.chargers.courier import Courier
from app.chargers.database import Database
from app.chargers.dialect import Dialect
from app.services.ocpp import commands, delivery, reach, stations
from app.services.ocpp.stations import Link
from app.store.database import OUTAGES

NEWS_SECONDS = 0.1
TOKEN_SECONDS = 1.0
LEASE_SECONDS = 3.0
FAREWELL_SECONDS = 2.0

CONNECTED = Gauge("voltfair_ocpp_connections", "Chargers connected over OCPP.", multiprocess_mode="livesum")

log = structlog.get_logger()


class Gateway:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._id = secrets.token_hex(8)
        url = backend.settings.need_database_url()
        # Apart, so that chargers which wait for a market's lock hold up neither profiles nor the lease.
        self._messages, self._turns, self._watch = Database(url, 4), Database(url, 3), Database(url, 1)
        self._couriers: dict[str, Courier] = {}
        self._carrying: set[asyncio.Task[None]] = set()
        self._has_lease = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        duties = {
            self._pass_on_news: NEWS_SECONDS,
            self._drop_stale: TOKEN_SECONDS,
            self._renew: LEASE_SECONDS,
        }
        watches = [asyncio.create_task(_every(seconds, duty)) for duty, seconds in duties.items()]
        try:
            yield
        finally:
            if self._carrying:
                await asyncio.wait(self._carrying, timeout=FAREWELL_SECONDS)
            for task in (*watches, *self._carrying):
                task.cancel()
            if self._has_lease:
                with suppress(*OUTAGES):
                    await self._watch.run(stations.end_lease, self._id)
            for database in (self._messages, self._turns, self._watch):
                database.close()

    async def hold(
        self, socket: WebSocket, dialect: Dialect, market_id: str, charger_id: int, token_digest: bytes
    ) -> None:
        """Accept a charger that has signed in, and talk to it until it goes."""
        link = Link(secrets.token_hex(8), self._id, market_id, charger_id)
        self._has_lease = True
        now = self.backend.clock()
        station = await self._messages.run(stations.connect, link, token_digest, dialect.version, now)
        conversation = Conversation(socket, dialect, link, station, self.backend, self._messages)
        courier = self._courier_of(market_id)
        courier.add(conversation)
        try:
            await socket.accept(dialect.subprotocol if socket.scope.get("subprotocols") else None)
            log.info("charger connected", market=market_id, charger=charger_id, ocpp=dialect.version)
            with CONNECTED.track_inprogress():
                await conversation.run()
        finally:
            courier.remove(link.id)
            log.info("charger disconnected", market=market_id, charger=charger_id)

    def _courier_of(self, market_id: str) -> Courier:
        if market_id not in self._couriers:
            self._couriers[market_id] = Courier(market_id, self._turns, self.backend.clock)
            carrying = asyncio.create_task(self._carry(market_id))
            self._carrying.add(carrying)
            carrying.add_done_callback(self._carrying.discard)
        return self._couriers[market_id]

    async def _carry(self, market_id: str) -> None:
        try:
            await self._couriers[market_id].run()
        finally:
            del self._couriers[market_id]

    def _conversations(self) -> dict[str, Conversation]:
        return {
            link_id: each
            for courier in self._couriers.values()
            for link_id, each in courier.conversations.items()
        }

    async def _pass_on_news(self) -> None:
        if not (market_ids := list(self._couriers)):
            return
        now = self.backend.clock()
        pulses, queued = await self._watch.run(
            lambda db: (delivery.pulses(db, market_ids, now), commands.take_queued(db, self._id, now))
        )
        for market_id, pulse in pulses.items():
            if (courier := self._couriers.get(market_id)) and courier.pulse != pulse:
                courier.pulse = pulse
                courier.poke()
        held = self._conversations() if queued else {}
        for command in queued:
            if conversation := held.get(command.link_id):
                conversation.spawn(conversation.obey(command))

    async def _drop_stale(self) -> None:
        if held := self._conversations():
            for link_id in held.keys() - await self._watch.run(stations.live_links, self._id):
                cause = "the token was revoked, the charger was changed, or it has connected anew"
                held[link_id].spawn(held[link_id].close(status.WS_1008_POLICY_VIOLATION, cause))

    async def _renew(self) -> None:
        """Also a process without chargers looks after those of one that died."""

        def work(db: Connection) -> None:
            if self._has_lease:
                stations.renew_lease(db, self._id)
            reach.publish_unattended(db, self.backend.clock())

        await self._watch.run(work)


async def _every(seconds: float, duty: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds)
        try:
            await duty()
        except OUTAGES:
            continue  # Chargers run on their profiles meanwhile, and /readyz tells of the outage.
        except Exception:
            log.exception("the gateway's watch failed")
            await asyncio.sleep(LEASE_SECONDS)
