"""Checks a community's slots, plans and bills by arithmetic. A solver with a time limit cannot be run again."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, select

from app.mechanisms.community.check import device_faults, limit_faults
from app.mechanisms.community.live.adjusting import Solving
from app.mechanisms.community.live.payments import to_billionths
from app.services.community.billing import slot_energies
from app.services.community.clearing import Record, summary_of
from app.services.community.day_bills import bills_of
from app.services.community.plans import PLAN, load_version
from app.services.comparing import column_differences, dispatch_differences, figure_differences
from app.services.market import Market
from app.store.community import community_bills, community_payments, community_plans
from app.store.packing import unpack


def slot_findings(db: Connection, market: Market, slot: Row[Any], packed: bytes) -> Iterator[str]:
    record = unpack(packed, Record)
    yield from dispatch_differences(db, market, slot.start, record.dispatch)
    # A member who joined the day later has a course too, with nothing in this slot.
    members = set(record.member_id.tolist())
    stored = [
        row
        for row in slot_energies(db, market, slot.start)
        if row.member_id in members or row.home_wh or row.charger_wh
    ]
    planned = {"member_id": record.member_id, "home_wh": record.home_wh, "charger_wh": record.charger_wh}
    yield from column_differences("plan", stored, planned)
    if (power_w := record.dispatch["power_w"].sum()) > record.car_room_w:
        yield f"cars were given {power_w} W, and the limit left {record.car_room_w} W"
    yield from figure_differences(slot.summary, summary_of(record))


def plan_findings(db: Connection, market: Market) -> Iterator[str]:
    plans = (
        select(*PLAN)
        .filter_by(market_id=market.id)
        .order_by(community_plans.c.date, community_plans.c.number)
    )
    for plan in db.execute(plans).all():
        try:
            findings = list(_plan_findings(db, plan))
        except Exception as error:  # Damaged data can fail anywhere, and is a finding like any other.
            findings = [f"cannot be checked: {type(error).__name__}: {error}"]
        yield from (f"plan {plan.number} of {plan.date}: {finding}" for finding in findings)


def _plan_findings(db: Connection, plan: Row[Any]) -> Iterator[str]:
    if total := db.scalar(select(func.sum(community_payments.c.amount)).filter_by(plan_id=plan.id)):
        yield f"its payments add up to {total}, not zero"
    if (packed := db.scalar(select(community_plans.c.solving).filter_by(id=plan.id))) is None:
        return
    solving, version = unpack(packed, Solving), load_version(db, plan)
    yield from device_faults(solving.homes, solving.plan) + limit_faults(
        solving.homes, solving.grid, solving.plan
    )
    hours = solving.homes.hours
    for member_id, net_kw in zip(solving.member_ids, solving.homes.net_kw(solving.plan), strict=True):
        course = version.courses.get(member_id)
        if course and np.abs(course.planned_wh(hours)[version.first :] - net_kw * hours * 1000).max() > 2:
            yield f"the course of member {member_id} is not what was solved"
    rows = db.execute(select(community_bills).filter_by(plan_id=plan.id)).all()
    if rows and not plan.bills_due:
        bills = bills_of(solving, plan, rows)
        for row in rows:
            if to_billionths(row.bill) != bills[row.member_id]:
                yield f"the bill of member {row.member_id} does not follow from the plan and the bills alone"
