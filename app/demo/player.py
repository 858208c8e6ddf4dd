"""Moves a demo and its market's clock on, slot by slot."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from http import HTTPStatus

from app.clock import instant
from app.demo import Demo
from app.demo.client import Declined
from app.errors import Unavailable

LOOK_SECONDS = 0.25
"""How often a waiting player looks whether someone else has stepped the clock."""


class Player:
    def __init__(self, demo: Demo, warn: Callable[[str], None]) -> None:
        self.demo = demo
        self.start = instant(int(demo.day.edges[0]))
        """Of the next slot to play."""
        self._warn = warn
        self._date: date | None = None
        self._acted = False

    def slots_until(self, hours: float) -> int:
        """How many slots are left before this local time of the first day."""
        return max(0, -((self.start - instant(self.demo.day.at(hours))) // self.demo.slot))

    def open_slot(self) -> None:
        """Let the members act in the next slot, once."""
        if self._acted:
            return
        self._turn_day()
        if not self._was_stepped():
            with self._tolerance():
                self.demo.before_slot(self.start)
        self._acted = True

    def play_slot(self) -> None:
        self.open_slot()
        slot = self.demo.market.clear(self.start)
        with self._tolerance():
            self.demo.after_slot(self.start, slot)
        self.start += self.demo.slot
        self._acted = False

    def live(self, slot_seconds: float) -> None:
        """Play a slot every so often, without end. Slots that someone else clears are caught up with at once."""
        while True:
            try:
                self.open_slot()
                due = time.monotonic() + slot_seconds
                while (left := due - time.monotonic()) > 0 and not self._was_stepped():
                    time.sleep(min(left, LOOK_SECONDS))
                self.play_slot()
            except (Unavailable, Declined) as error:
                if error.status < HTTPStatus.INTERNAL_SERVER_ERROR:
                    raise  # The market was retired, so its clock will not move again.
                self._warn(f"Trying again: {error}")
                time.sleep(1)

    @property
    def local_time(self) -> datetime:
        return self.start.astimezone(self.demo.day.zone)

    def _turn_day(self) -> None:
        demo, today = self.demo, self.local_time.date()
        if today != self._date:
            with self._tolerance():
                if self._date is None:
                    demo.prepare_day(demo.day)
                demo.prepare_day(demo.day.on(today + timedelta(days=1)))
            self._date, demo.today = today, demo.day.on(today)
            with self._tolerance():
                demo.start_day(demo.today)

    def _was_stepped(self) -> bool:
        return self.demo.market.shared and self.demo.market.open_slot() > self.start

    @contextmanager
    def _tolerance(self) -> Iterator[None]:
        """In a shared market, what people did from the console may refuse a member's step. The day goes on."""
        try:
            yield
        except (Declined, Unavailable) as error:
            if not self.demo.market.shared:
                raise
            self._warn(f"Left out: {error}")
