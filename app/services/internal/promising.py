"""Makes, grows and cuts promises between clearings."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.mechanisms.internal.promises import cut_promises, grow_promises
from app.services.internal.inputs import load_cars, load_outlook, only, rules_of
from app.services.market import Market
from app.services.promises import CutCause, store_promises


def review(
    db: Connection, market: Market, now: datetime, cause: CutCause | None, secure_wh: Mapping[int, int] | None
) -> None:
    start = market.next_slot
    if start < now:
        if secure_wh is None and cause != "service_down":
            return  # The worker is behind. It reviews every promise as it catches up, and knows the cause.
        if secure_wh is not None:
            # Nothing is promised from a slot that has begun uncleared.
            start = market.slot_at(now) + market.slot
    cars, unreachable = load_cars(db, market, start)
    outlook, rules = load_outlook(db, market, start, cars), rules_of(market)
    if secure_wh is None:
        under_review = np.ones(len(cars), dtype=bool)
        base_wh, ceiling_wh = cars.promised_wh, cars.wanted_wh
    else:
        under_review = np.isin(cars.session_id, list(secure_wh))
        base_wh, ceiling_wh = cars.promised_wh.copy(), cars.promised_wh
        secure = [secure_wh[session_id] for session_id in cars.session_id[under_review].tolist()]
        base_wh[under_review] = np.minimum(base_wh[under_review], secure)
        lost = only(unreachable, np.isin(unreachable.session_id, list(secure_wh)))
        store_promises(db, market, lost.session_id, lost.promised_wh, 0 * lost.promised_wh, cause)
    if not under_review.any():
        return
    kept_wh = cut_promises(replace(cars, promised_wh=base_wh), outlook, rules)
    ceiling_wh = np.where(under_review, ceiling_wh, kept_wh)
    after_wh = grow_promises(replace(cars, promised_wh=kept_wh), ceiling_wh, outlook, rules)
    if secure_wh is None and cause is None and (after_wh < cars.promised_wh).any():
        return  # Asked only to hand out free room. The clearing makes this cut, and names its cause.
    changed = only(cars, under_review)
    store_promises(db, market, changed.session_id, changed.promised_wh, after_wh[under_review], cause)
    if cause is None and start > market.next_slot:
        held_wh = np.maximum(base_wh, after_wh)[under_review]
        store_promises(db, market, changed.session_id, held_wh, after_wh[under_review], "service_down")
