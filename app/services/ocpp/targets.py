"""What the cleared slots want of a market's OCPP connectors, and how much they may draw together."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, func, select, text

from app.services.market import Market
from app.services.ocpp.schedules import Levels, Schedule, Step
from app.services.setpoints import out_of_reach
from app.store.ocpp import stations
from app.store.tables import contacts, slots

_TOLD = text("""
    SELECT d.session_id, d.start, d.power_w, d.until_s, d.fallback_w,
        (SELECT ended_at IS NULL FROM sessions WHERE id = d.session_id) AS plugged_in
    FROM dispatch d WHERE d.market_id = :market AND d.start = ANY(:starts) AND d.origin <> 'meter'
""")


@dataclass(frozen=True)
class Targets:
    market: Market
    start: datetime
    """The running slot; on a test clock, the one that was cleared last."""
    cleared: list[Row[Any] | None]
    """It and the next, as far as they are cleared. None for a running slot that was missed."""
    last: Row[Any] | None
    """The latest cleared slot up to the next one. The fallbacks are its."""
    told: dict[datetime, dict[int, Row[Any]]]
    """Dispatch, by slot and session."""
    reserved_for_others_w: int
    """For silent chargers that poll."""

    def levels(self, session_id: int | None, *, wants: bool) -> Levels:
        latest = self._row(self.last, session_id)
        fallback_w = latest.fallback_w if latest and wants else 0
        powers = [row.power_w if (row := self._row(slot, session_id)) else 0 for slot in self.cleared]
        return Levels(*self._stretches(powers, fallback_w))

    def budgets(self, session_ids: Collection[int | None]) -> list[float]:
        """For the connectors with these sessions, in each stretch of time that `Levels` names."""
        later_w = self._fallback_budget(session_ids)
        of_slots = [self._slot_budget(slot, session_ids) if slot else later_w for slot in self.cleared]
        return self._stretches(of_slots, later_w)

    def schedule(self, session_id: int | None, levels: Levels) -> Schedule:
        """The cleared slots at these levels. A test clock stands still, so there the schedule has no end."""
        if self.market.on_test_clock:
            return Schedule.flat(levels.first_w)
        count = max(1, len(self.cleared))
        steps = []
        for index in range(count):
            start = self.start + index * self.market.slot
            steps.append(Step(start if index else None, levels[index]))
            row = self._row(self.cleared[index], session_id) if self.cleared else None
            if row and row.until_s < self.market.slot_seconds:
                steps.append(Step(start + timedelta(seconds=row.until_s), 0))
        return Schedule(tuple(steps), self.start + count * self.market.slot)

    def _stretches(self, of_slots: list[Any], later: Any) -> list[Any]:
        first, second = [*of_slots, later, later][:2]
        return [first, first if self.market.on_test_clock else second, later]

    def _row(self, slot: Row[Any] | None, session_id: int | None) -> Row[Any] | None:
        return self.told[slot.start].get(session_id) if slot and session_id else None

    def _slot_budget(self, slot: Row[Any], session_ids: Collection[int | None]) -> float:
        """Their own dispatch, that of cars that have left, and all that the slot kept free."""
        if slot.limit_w is None:
            return math.inf
        rows = self.told[slot.start].values()
        ours_w = sum(row.power_w for row in rows if row.session_id in session_ids or not row.plugged_in)
        free_w = slot.spare_w + slot.summary.get("unused_w", 0)
        return int(ours_w + free_w + self._reserved_w(slot))

    def _fallback_budget(self, session_ids: Collection[int | None]) -> float:
        if self.last is None or self.last.limit_w is None:
            return math.inf
        rows = [row for row in self.told[self.last.start].values() if row.plugged_in]
        ours_w = sum(row.fallback_w for row in rows if row.session_id in session_ids)
        others_w = sum(row.fallback_w for row in rows) - ours_w + self.reserved_for_others_w
        return int(max(ours_w + self._reserved_w(self.last), self.last.limit_w - others_w))

    def _reserved_w(self, slot: Row[Any]) -> int:
        return max(0, int(slot.summary.get("reserved_w", 0)) - self.reserved_for_others_w)


def running_slot(market: Market, now: datetime) -> datetime:
    return market.next_slot - market.slot if market.on_test_clock else market.slot_at(now)


def load_targets(db: Connection, market: Market, now: datetime) -> Targets:
    start = running_slot(market, now)
    # Bounded by `next_slot`, so that a slot which is cleared meanwhile is not seen by halves.
    query = select(slots).filter_by(market_id=market.id, status="cleared")
    query = query.where(slots.c.start <= start + market.slot, slots.c.start < market.next_slot)
    latest = db.execute(query.order_by(slots.c.start.desc()).limit(2)).all()[::-1]
    coming = [slot for slot in latest if slot.start >= start]
    cleared: list[Row[Any] | None] = [None, *coming] if coming and coming[0].start > start else [*coming]
    last = latest[-1] if latest else None
    starts = [slot.start for slot in coming or latest[-1:]]
    told: dict[datetime, dict[int, Row[Any]]] = defaultdict(dict)
    for row in db.execute(_TOLD, {"market": market.id, "starts": starts}):
        told[row.start][row.session_id] = row
    polling = contacts.c.charger_id.not_in(select(stations.c.charger_id).filter_by(market_id=market.id))
    reserved_w = db.scalar(select(func.sum(contacts.c.possible_w)).where(out_of_reach(market), polling))
    return Targets(market, start, cleared, last, told, int(reserved_w or 0))
