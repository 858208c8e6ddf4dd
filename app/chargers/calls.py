"""OCPP-J's calls and answers over one WebSocket, for either end of it."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable

from ocpp.exceptions import OCPPError
from ocpp.messages import Call, CallError, CallResult, unpack

from app.chargers.dialect import Payload, Request
from app.chargers.fields import part


class Unanswered(Exception):
    """The other end may or may not have acted on the call."""


class Unreadable(Exception):
    """A frame that is no OCPP message."""


class Calls:
    def __init__(self, send: Callable[[str], Awaitable[None]]) -> None:
        self._send = send
        self._one_at_a_time = asyncio.Lock()
        self._awaited: dict[str, asyncio.Future[Payload]] = {}

    async def call(self, request: Request, seconds: float) -> Payload:
        """The answer. A CALLERROR comes back as `{"errorCode": ...}`, which no caller takes for acceptance."""
        async with self._one_at_a_time:
            call_id = secrets.token_hex(8)
            answer: asyncio.Future[Payload] = asyncio.get_running_loop().create_future()
            self._awaited[call_id] = answer
            try:
                async with asyncio.timeout(seconds):
                    await self._send(Call(call_id, *request).to_json())
                    return await answer
            except TimeoutError:
                raise Unanswered(request.action) from None
            finally:
                del self._awaited[call_id]

    def hang_up(self) -> None:
        """The connection is gone, so no answer is worth waiting for."""
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_exception(TimeoutError())

    def receive(self, frame: str | bytes) -> Call | None:
        """Hands an answer to whoever waits for it, and gives a call back."""
        try:
            message = unpack(frame)
        except (OCPPError, ValueError, RecursionError):
            raise Unreadable from None
        if isinstance(message, Call):
            return message
        answer = self._awaited.get(str(message.unique_id))
        if answer is not None and not answer.done():
            failed = isinstance(message, CallError)
            answer.set_result({"errorCode": message.error_code} if failed else part(message.payload))
        return None

    async def answer(self, call_id: object, payload: Payload) -> None:
        await self._send(CallResult(call_id, payload).to_json())

    async def refuse(self, call_id: object, code: str, cause: str) -> None:
        await self._send(CallError(call_id, code, cause[:255], {}).to_json())
