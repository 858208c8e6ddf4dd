"""Plays a slot's round again, and checks that no micro-grid has promised more than it has."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Row, select, text

from app.mechanisms.routing.round import Grant, grants, play
from app.mechanisms.routing.schemas import RoutingProblem, Scheme
from app.services.comparing import dispatch_differences, figure_differences
from app.services.market import Market
from app.services.routing.clearing import Record, dispatch_columns, summary_of
from app.store.packing import unpack
from app.store.routing import holds

# Each query gives one finding per row.
_CHECKS = [
    text(query)
    for query in (
        """SELECT format('micro-grid %s is oversold: cars hold %s Wh of its %s Wh', g.member_id, held.wh, g.excess_wh)
           FROM microgrids g, LATERAL (
               SELECT sum(energy_wh - before_report_wh) AS wh FROM holds
               WHERE microgrid_id = g.member_id AND status IN ('held', 'charging')
           ) held WHERE g.market_id = :market AND held.wh > g.excess_wh""",
        """SELECT format('hold %s of %s Wh was granted at a load of %s Wh out of %s Wh',
                         id, energy_wh, load_wh, excess_wh)
           FROM holds WHERE market_id = :market AND NOT (energy_wh <= load_wh AND load_wh <= excess_wh)""",
        """SELECT format('session %s was dispatched at %s without a hold at that price', d.session_id, d.start)
           FROM dispatch d LEFT JOIN holds h USING (session_id)
           WHERE d.market_id = :market AND d.origin = 'clearing' AND d.price IS DISTINCT FROM h.price""",
    )
]


def differences(db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
    record = unpack(packed_inputs, Record)
    problem = RoutingProblem.model_validate_json(record.problem_json)
    result = play(problem, Scheme(slot.method))
    stored = {
        hold.id: hold for hold in db.execute(select(holds).filter_by(market_id=market.id, round=slot.start))
    }
    for hold_id, grant in grants(problem, result).items():
        if (hold := stored.pop(hold_id, None)) is None:
            yield f"hold {hold_id} is missing"
        elif _grant_of(hold) != grant:
            yield f"hold {hold_id} is stored as {_grant_of(hold)}, and clears to {grant}"
    for hold in stored.values():
        if hold.status != "cancelled" or hold.microgrid_id is not None:
            yield f"hold {hold.id} is {hold.status}, and was not in its round"
    told = dispatch_columns(record)
    yield from dispatch_differences(db, market, slot.start, told)
    yield from figure_differences(slot.summary, summary_of(record, problem, result, told))


def broken_holds(db: Connection, market: Market) -> Iterator[str]:
    for check in _CHECKS:
        yield from db.scalars(check, {"market": market.id})


def _grant_of(hold: Row[Any]) -> Grant | None:
    return Grant(*(getattr(hold, name) for name in Grant._fields)) if hold.microgrid_id else None
