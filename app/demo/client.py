"""One market, as an app sees it over HTTP."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from http import HTTPStatus
from typing import Any, TypeVar

import httpx

from app.clock import instant, stamp
from app.errors import Refusal, Unavailable
from app.limits import BATCH_ITEMS, PAGE_ITEMS
from app.series import Series

Json = dict[str, Any]
Found = TypeVar("Found")
Item = TypeVar("Item")

PATIENCE_SECONDS = 300
LONGEST_PAUSE_SECONDS = 0.25
CALLS_AT_ONCE = 3


class Declined(Refusal):
    """The service answered with a problem."""

    def __init__(self, answer: httpx.Response) -> None:
        is_json = "json" in answer.headers.get("content-type", "")
        cause = answer.json().get("detail") if is_json else answer.reason_phrase
        super().__init__(f"{answer.request.method} {answer.request.url.path}: {answer.status_code}, {cause}")
        self.status = answer.status_code


class MarketClient:
    """Paths are below the market's. A call is the operator's, or that of the member or charger given as `by`."""

    def __init__(self, http: httpx.Client, admin_token: str, settings: Json, *, shared: bool = False) -> None:
        """Opens the market. A `shared` one is also used by people, who may change anything at any time."""
        self._http = http
        # The admin may do all that the operator may, and keeps its token when the operator's is rotated.
        self._admin_token = admin_token
        self._revoked: set[str] = set()
        self._clearing_seconds = 0.0
        self.shared = shared
        self.url = str(http.base_url).rstrip("/")
        self.settings: Json = self._send("POST", "/v1/markets", admin_token, json=settings)
        self.operator_token: str = self.settings.pop("operator_token")
        self.path = f"/v1/markets/{self.settings['id']}"

    def call(self, method: str, path: str, body: Any = None, *, by: Json | None = None, **query: Any) -> Any:
        token = by["token"] if by else self._admin_token
        return self._send(method, self.path + path, token, json=body, params=query)

    def attempt(
        self, method: str, path: str, body: Any = None, *, by: Json | None = None, **query: Any
    ) -> Any:
        """`call`, but in a shared market a refusal gives None: someone has changed things from the console."""
        if by and by["token"] in self._revoked:
            return None  # Failed sign-ins are limited by address, and those people share ours.
        try:
            return self.call(method, path, body, by=by, **query)
        except Declined as declined:
            if not self.shared or declined.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
                raise
            if by and declined.status == HTTPStatus.UNAUTHORIZED:
                self._revoked.add(by["token"])
            return None

    def get(self, path: str, *, by: Json | None = None, **query: Any) -> Json:
        answer: Json = self.call("GET", path, by=by, **query)
        return answer

    def items(self, path: str, *, by: Json | None = None, **query: Any) -> list[Json]:
        """Every page of a list."""
        page = self.get(path, by=by, limit=PAGE_ITEMS, **query)
        found: list[Json] = page["items"]
        while page["next"]:
            page = self.get(path, by=by, limit=PAGE_ITEMS, cursor=page["next"], **query)
            found += page["items"]
        return found

    def batch(self, method: str, path: str, items: Sequence[Json]) -> list[Json]:
        """Send any number of items to a batch route, and give the items of its answers."""
        answered: list[Json] = []
        for first in range(0, len(items), BATCH_ITEMS):
            answer = self.call(method, path, {"items": items[first : first + BATCH_ITEMS]})
            answered += (answer or {}).get("items", [])
        return answered

    def put_series(self, name: str, series: Series) -> None:
        rows = zip(series.start.tolist(), series.end.tolist(), series.value.tolist(), strict=True)
        points = [
            {"start": stamp(instant(start)), "end": stamp(instant(end)), "value": value}
            for start, end, value in rows
        ]
        self.call("PUT", f"/series/{name}", {"points": points})

    def open_slot(self) -> datetime:
        """The first slot that still takes orders."""
        return datetime.fromisoformat(self.get("")["open_slot"])

    def clear(self, start: datetime) -> Json:
        """Have the worker clear a slot, unless it has already, and give the result."""
        path = f"/slots/{stamp(start)}"
        slot: Json = self.call("POST", f"{path}/clear")
        if slot["status"] in ("cleared", "missed"):
            return slot
        began = time.monotonic()
        time.sleep(0.7 * self._clearing_seconds)  # Asking before it can be done only slows the worker.
        wait_for(
            # The market is cheaper to show than a slot that is not cleared.
            lambda: datetime.fromisoformat(self.get("")["next_slot"]) > start,
            f"the slot {stamp(start)} was not cleared",
        )
        self._clearing_seconds = min(time.monotonic() - began, LONGEST_PAUSE_SECONDS)
        return self.get(path)

    def _send(self, method: str, path: str, token: str, **content: Any) -> Any:
        try:
            answer = self._http.request(method, path, headers={"Authorization": f"Bearer {token}"}, **content)
        except httpx.TransportError as error:
            raise Unavailable(f"{method} {path}: the demo's API did not answer ({error!r})") from None
        if not answer.is_success:
            raise Declined(answer)
        return answer.json() if answer.content else None


def together(work: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    """`work` for each item, several at a time, as separate apps would call. The results keep their order."""
    with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
        return list(pool.map(work, items))


def wait_for(probe: Callable[[], Found | None], failure: str) -> Found:
    """The first truthy value of `probe`. It is asked less and less often, to leave the processor to the worker."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = 0.01
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise Unavailable(f"{failure} within {PATIENCE_SECONDS} s")
        time.sleep(pause)
        pause = min(1.3 * pause, LONGEST_PAUSE_SECONDS)
    return found
