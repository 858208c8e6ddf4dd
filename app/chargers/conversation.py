"""One charger's connection, from the handshake to the close."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import structlog
from ocpp.exceptions import OCPPError
from ocpp.messages import Call
from sqlalchemy import Connection, Row
from starlette import status
from starlette.websockets import WebSocket, WebSocketDisconnect

from app.api.backend import Backend
from app.chargers.calls import Calls, Unanswered, Unreadable
from app.chargers.database import Database
from app.chargers.dialect import Dialect, Handler, Payload
from app.chargers.fields import Reader
from app.chargers.profiles import Abilities
from app.chargers.programmer import ANSWER_SECONDS, Programmer
from app.clock import stamp
from app.errors import NotSignedIn
from app.limits import FRAME_BYTES
from app.services.ocpp import amps, commands, stations
from app.services.ocpp.delivery import Running
from app.services.ocpp.stations import Link, Notice, Visit
from app.store.database import OUTAGES

BOOT_SECONDS = 1.5
"""A charger that has only reconnected sends no boot. After this long it is spoken to first."""
ABILITIES_SECONDS = 3.0
_METERED = {"MeterValues", "StopTransaction", "TransactionEvent"}

log = structlog.get_logger()


class Conversation:
    def __init__(
        self,
        socket: WebSocket,
        dialect: Dialect,
        link: Link,
        station: Row[Any],
        backend: Backend,
        database: Database,
    ) -> None:
        self.link = link
        self.programmer: Programmer | None = None
        """Set once the charger can be sent profiles."""
        self.on_change: Callable[[], None] = lambda: None
        self._socket = socket
        self._dialect = dialect
        self._backend = backend
        self._database = database
        self._token_digest = station.token_digest
        self._abilities = Abilities(station.unit, station.max_periods)
        self._calls = Calls(self._send)
        self._tasks: set[asyncio.Task[None]] = set()
        self._setting_up: asyncio.Task[None] | None = None
        self._spoke = asyncio.Event()
        self._closed = False

    async def run(self) -> None:
        self._setting_up = self.spawn(self._set_up())
        answering: asyncio.Task[None] | None = None
        try:
            while not self._closed and (frame := await self._receive()) is not None:
                await self._slow_down()
                if (reply := self._take(frame)) is not None:
                    # Calls are answered in order. Answers to our own calls are read meanwhile.
                    answering = await self._after(answering, reply)
        finally:
            self._closed = True
            for task in self._tasks - {answering}:
                task.cancel()
            if answering is not None:
                await asyncio.wait([answering])  # A charger that has gone may not repeat its last call.

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Runs until it is done or the connection ends."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    async def close(self, code: int, reason: str) -> None:
        if not self._closed:
            self._closed = True
            with suppress(WebSocketDisconnect, RuntimeError):
                await self._socket.close(code, reason)

    async def obey(self, command: Row[Any]) -> None:
        if command.action == "start":
            request = self._dialect.remote_start(command.id, command.connector, f"S{command.session_id}")
        elif command.number is not None:
            request = self._dialect.remote_stop(Running(command.number, command.key))
        else:  # The transaction has stopped meanwhile.
            return await self._database.run(commands.record, command.id, "accepted")
        outcome: commands.Status = "unanswered"
        with suppress(Unanswered):
            answer = await self._calls.call(request, 2 * ANSWER_SECONDS)
            outcome = "accepted" if answer.get("status") == "Accepted" else "rejected"
        return await self._database.run(commands.record, command.id, outcome)

    async def _after(self, before: asyncio.Task[None] | None, reply: Call | Notice) -> asyncio.Task[None]:
        if before is not None and not before.done():
            await asyncio.wait([before])
        if isinstance(reply, Notice):
            return self.spawn(self._refuse("-1", self._dialect.malformed, reply))
        return self.spawn(self._answer(reply))

    async def _receive(self) -> str | bytes | None:
        message = await self._socket.receive()
        if message["type"] != "websocket.receive":
            return None
        frame: str | bytes = message.get("text") or message.get("bytes") or ""
        if len(frame) > FRAME_BYTES:
            await self.close(status.WS_1009_MESSAGE_TOO_BIG, f"a frame may have {FRAME_BYTES} bytes")
            return None
        return frame

    async def _slow_down(self) -> None:
        """A charger over its rate limit is made to wait. A refusal could make it drop a meter value."""
        while not self._backend.requests.allow(self._token_digest):
            await asyncio.sleep(1 / self._backend.settings.rate_limit)

    def _take(self, frame: str | bytes) -> Call | Notice | None:
        try:
            return self._calls.receive(frame)
        except Unreadable:
            return Notice("malformed", "sent a frame that is no OCPP message")

    async def _send(self, frame: str) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # The reading side ends the conversation.
            await self._socket.send_text(frame)

    async def _answer(self, call: Call) -> None:
        dialect, action = self._dialect, str(call.action)[:50]
        payload = {} if call.payload is None else call.payload
        if not isinstance(payload, dict):
            notice = Notice("malformed", f"sent {action!r} with a payload that is no object")
            await self._refuse(call.unique_id, dialect.malformed, notice)
        elif action == "Heartbeat":
            await self._calls.answer(call.unique_id, {"currentTime": stamp(self._backend.clock())})
        elif action in dialect.courtesies:
            await self._calls.answer(call.unique_id, dialect.courtesies[action])
        elif action in dialect.handlers:
            await self._handle(call.unique_id, action, payload)
        else:
            code = "NotSupported" if action in dialect.actions else "NotImplemented"
            await self._refuse(call.unique_id, code, Notice("unknown_action", f"called {action!r}"))
        self._spoke.set()

    async def _handle(self, call_id: object, action: str, payload: Payload) -> None:
        """The answer leaves only once what the call said is committed."""
        if action == "BootNotification" and self._setting_up is not None:
            self.programmer = None
            self._setting_up.cancel()
        try:
            answer = await self._database.run(self._visit, self._dialect.handlers[action], payload)
        except OCPPError as error:
            return await self._refuse(
                call_id, error.code, Notice("malformed", f"{action}: {error.description}")
            )
        except (NotSignedIn, *OUTAGES):
            raise
        except Exception:
            log.exception("charger's call failed", charger=self.link.charger_id, action=action)
            return await self._calls.refuse(call_id, "InternalError", "the call could not be stored")
        else:
            await self._calls.answer(call_id, answer)
        finally:
            if action == "BootNotification" and not self._closed:
                self._setting_up = self.spawn(self._set_up())
        if action in _METERED:
            self._backend.wake_worker("settle", self.link.market_id)
        if _starts_or_stops(action, payload):
            self.on_change()
        return None

    def _visit(self, db: Connection, handler: Handler, payload: Payload) -> Payload:
        visit, reader = stations.enter(db, self.link, self._backend.clock()), Reader()
        answer = handler(visit, payload, reader)
        visit.note(reader.notices)
        return answer

    async def _keep(self, work: Callable[[Visit], None]) -> None:
        await self._database.run(lambda db: work(stations.enter(db, self.link, self._backend.clock())))

    async def _refuse(self, call_id: object, code: str, notice: Notice) -> None:
        await self._calls.refuse(call_id, code, f"the charger {notice.detail}")
        await self._keep(lambda visit: visit.note([notice]))

    async def _set_up(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(BOOT_SECONDS):
                await self._spoke.wait()
        said = Abilities()
        with suppress(Unanswered):
            answer = await self._calls.call(self._dialect.ask_abilities(), ABILITIES_SECONDS)
            said = self._dialect.read_abilities(answer)
        known = self._abilities
        able = Abilities(said.unit or known.unit, said.max_periods or known.max_periods)
        if able != known:
            await self._keep(lambda visit: stations.describe(visit, able._asdict()))
        self._abilities = able
        if able.unit == "A":
            await self._keep(amps.note_odd_rating)
        self.programmer = Programmer(self._calls, self._dialect, self._abilities, self._backend.clock)
        self.on_change()

    def _finished(self, task: asyncio.Task[None]) -> None:
        """A charger keeps what got no answer, and sends it again once it has reconnected."""
        self._tasks.discard(task)
        if task.cancelled() or (error := task.exception()) is None:
            return
        if isinstance(error, NotSignedIn):
            closing = self.close(status.WS_1008_POLICY_VIOLATION, error.cause)
        elif isinstance(error, OUTAGES):
            log.warning("database unavailable", charger=self.link.charger_id)
            closing = self.close(status.WS_1013_TRY_AGAIN_LATER, "the database does not answer")
        else:
            log.error("charger's connection failed", charger=self.link.charger_id, exc_info=error)
            closing = self.close(status.WS_1011_INTERNAL_ERROR, "an internal error")
        self.spawn(closing)


def _starts_or_stops(action: str, payload: Payload) -> bool:
    if action == "TransactionEvent":
        return payload.get("eventType") in ("Started", "Ended")
    return action in ("StartTransaction", "StopTransaction")
