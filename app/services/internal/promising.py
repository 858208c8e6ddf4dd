"""Makes, grows and cuts promises between clearings."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np
import structlog
from sqlalchemy import Connection

from app.mechanisms.internal.promises import cut_promises, grow_promises
from app.mechanisms.internal.time_limit import STEP_SECONDS, within
from app.mechanisms.internal.values import Cars
from app.services.internal.inputs import load_cars, load_outlook, only, rules_of
from app.services.market import Market
from app.services.promises import CutCause, store_promises
from app.units import Bools, Ints

log = structlog.get_logger()


def review(
    db: Connection, market: Market, now: datetime, cause: CutCause | None, secure_wh: Mapping[int, int] | None
) -> None:
    """See `Mechanism.review_promises`."""
    if secure_wh is None:
        _review_all(db, market, now, cause)
    else:
        _review_claims(db, market, now, cause, secure_wh)


def _review_all(db: Connection, market: Market, now: datetime, cause: CutCause | None) -> None:
    if market.next_slot < now and cause != "service_down":
        return  # The worker is behind. It reviews every promise as it catches up, and knows the cause.
    cars, _ = load_cars(db, market, market.next_slot)
    if not len(cars):
        return
    after_wh = _renewed(db, market, market.next_slot, cars, cars.wanted_wh, np.ones(len(cars), bool))
    if cause is None and (after_wh < cars.promised_wh).any():
        return  # Asked only to hand out free room. The clearing makes this cut, and names its cause.
    store_promises(db, market, cars.session_id, cars.promised_wh, after_wh, cause)


def _review_claims(
    db: Connection, market: Market, now: datetime, cause: CutCause | None, secure_wh: Mapping[int, int]
) -> None:
    """Each claim falls back to its secure part, and grows from there as far as there is room."""
    # Nothing is promised from a slot that has begun uncleared.
    start = market.slot_at(now) + market.slot if market.next_slot < now else market.next_slot
    cars, unreachable = load_cars(db, market, start)
    lost = only(unreachable, np.isin(unreachable.session_id, list(secure_wh)))
    store_promises(db, market, lost.session_id, lost.promised_wh, np.zeros_like(lost.promised_wh), cause)
    claiming = np.isin(cars.session_id, list(secure_wh))
    if not claiming.any():
        return
    ids, claimed_wh = cars.session_id[claiming], cars.promised_wh[claiming]
    base_wh = cars.promised_wh.copy()
    base_wh[claiming] = np.minimum(claimed_wh, [secure_wh[session_id] for session_id in ids.tolist()])
    after_wh = _renewed(db, market, start, replace(cars, promised_wh=base_wh), cars.promised_wh, claiming)[
        claiming
    ]
    store_promises(db, market, ids, claimed_wh, after_wh, cause)
    if cause is None and start > market.next_slot:
        # What was secure and is lost all the same, was lost to the worker's delay.
        store_promises(db, market, ids, np.maximum(base_wh[claiming], after_wh), after_wh, "service_down")


def _renewed(
    db: Connection, market: Market, start: datetime, cars: Cars, ceiling_wh: Ints, growing: Bools
) -> Ints:
    """The promises after any cut, with those that are `growing` raised toward their ceiling."""
    outlook, rules = load_outlook(db, market, start, cars), rules_of(market)

    def cut_and_grow() -> Ints:
        kept_wh = cut_promises(cars, outlook, rules)
        return grow_promises(
            replace(cars, promised_wh=kept_wh), np.where(growing, ceiling_wh, kept_wh), outlook, rules
        )

    try:
        return within(STEP_SECONDS, cut_and_grow)
    except Exception:
        # Cars must still plug in and leave. Nothing new is promised, and the next clearing tries again.
        log.exception("promises could not be reviewed", market=market.id)
        return cars.promised_wh
