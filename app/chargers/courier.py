"""Carries one market's setpoints to those of its chargers that this process holds."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from time import monotonic

import structlog
from sqlalchemy import Connection

from app.chargers.conversation import Conversation
from app.chargers.database import Database
from app.chargers.programmer import Programmer
from app.clock import Clock
from app.services.ocpp import delivery, stations
from app.services.ocpp.delivery import Answer, Grant
from app.services.ocpp.resuming import resume
from app.store.database import OUTAGES

IDLE_SECONDS = 5.0
BUSY_SECONDS = 0.5
"""Between turns while a connector waits for room or for another try."""
LONGEST_REST_SECONDS = 0.3
"""After a turn comes a rest as long as it took, in which answers gather and others get the connectors' lock."""

log = structlog.get_logger()


class Courier:
    def __init__(self, market_id: str, database: Database, clock: Clock) -> None:
        self.conversations: dict[str, Conversation] = {}
        self.pulse: object = None
        self._market_id = market_id
        self._database = database
        self._clock = clock
        self._poked = asyncio.Event()
        self._sending: set[str] = set()
        self._answers: list[Answer] = []
        self._gone: list[str] = []
        self._resuming: asyncio.Task[None] | None = None

    def poke(self) -> None:
        self._poked.set()

    def add(self, conversation: Conversation) -> None:
        self.conversations[conversation.link.id] = conversation
        conversation.on_change = self.poke

    def remove(self, link_id: str) -> None:
        self.conversations.pop(link_id, None)
        self._gone.append(link_id)
        self.poke()

    async def run(self) -> None:
        """Until the last charger has gone, and the database knows."""
        pause = IDLE_SECONDS
        while self.conversations or self._gone:
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._poked.wait()
            self._poked.clear()
            began = monotonic()
            try:
                pause = BUSY_SECONDS if await self._take_turn() else IDLE_SECONDS
            except OUTAGES:
                pause = BUSY_SECONDS
            except Exception:
                log.exception("profiles could not be worked out", market=self._market_id)
                await asyncio.sleep(IDLE_SECONDS)
            await asyncio.sleep(min(monotonic() - began, LONGEST_REST_SECONDS))

    async def _take_turn(self) -> bool:
        """Says whether something is left to do soon. Answers are kept until they are committed."""
        answers, gone = self._answers[:], self._gone[:]
        ready = {
            link_id: conversation.programmer
            for link_id, conversation in self.conversations.items()
            if conversation.programmer is not None and link_id not in self._sending
        }
        turn = await self._database.run(
            lambda db: delivery.take_turn(db, self._market_id, answers, ready, self._clock())
        )
        del self._answers[: len(answers)]
        self._hand_out(turn.grants, ready)
        if gone:
            await self._database.run(stations.disconnect, self._market_id, gone, self._clock())
            del self._gone[: len(gone)]
        if turn.back_in_reach and (self._resuming is None or self._resuming.done()):
            self._resuming = asyncio.create_task(self._resume())
        return turn.waiting or any(programmer.will_retry for programmer in ready.values())

    def _hand_out(self, grants: list[Grant], ready: dict[str, Programmer]) -> None:
        now, due = self._clock(), defaultdict(list)
        for grant in grants:
            if ready[grant.link_id].is_due(grant, now):
                due[grant.link_id].append(grant)
        for link_id in due.keys() & self.conversations.keys():
            self._sending.add(link_id)
            sending = self.conversations[link_id].spawn(self._send(ready[link_id], due[link_id]))
            sending.set_name(link_id)
            sending.add_done_callback(self._sent)

    async def _send(self, programmer: Programmer, grants: list[Grant]) -> None:
        for grant in grants:
            answer = await programmer.deliver(grant)
            self._answers.append(answer)
            if answer.trouble:
                place = {"charger": grant.charger_id, "connector": grant.connector}
                log.warning("profile not taken", **place, cause=answer.trouble)

    def _sent(self, sending: asyncio.Task[None]) -> None:
        self._sending.discard(sending.get_name())
        self.poke()

    async def _resume(self) -> None:
        """Apart from the turns, since it waits for a clearing that is under way."""

        def work(db: Connection) -> None:
            resume(db, self._market_id, self._clock())

        try:
            await self._database.run(work)
        except OUTAGES:
            return  # The next turn finds the same chargers again.
        except Exception:
            log.exception("cars could not be taken back in", market=self._market_id)
        else:
            self.poke()
