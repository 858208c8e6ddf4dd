"""Reads a slot's results and meters, and has them priced."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection, select, text

from app.mechanisms.broker.billing import Rates, Seller, car_lines, incentive_lines, seller_lines
from app.mechanisms.money import Line
from app.services.broker.stocks import last_cleared
from app.services.market import Market
from app.store.broker import broker_purchases, broker_sales
from app.store.tables import dispatch, home_energy

_SOLD = text("""
    SELECT s.member_id, s.start, s.sold_wh
    FROM unnest(CAST(:members AS bigint[]), CAST(:firsts AS timestamptz[])) AS due (member_id, first)
    JOIN broker_slots t ON t.market_id = :market AND t.start >= due.first
    JOIN broker_sales s ON (s.market_id, s.start, s.member_id) = (t.market_id, t.start, due.member_id)
""")


def lines_of(db: Connection, market: Market, start: datetime) -> list[Line]:
    """What a car drew in a slot that was missed is billed at the rates of the last one that was cleared."""
    if (cleared := last_cleared(db, market, start)) is None:
        return []
    rates = Rates(cleared.price, cleared.fee, cleared.incentive, cleared.grid_price)
    this_slot = {"market_id": market.id, "start": start}
    lines: list[Line] = []
    drawn_wh: Counter[int] = Counter()
    cars = select(dispatch).filter_by(**this_slot).where(dispatch.c.drawn_wh > 0)
    for car in db.execute(cars.order_by("session_id")):
        lines += car_lines(car.member_id, car.session_id, car.drawn_wh, rates)
        drawn_wh[car.member_id] += car.drawn_wh
    lines += seller_lines(_sellers(db, market, start), drawn_wh.total(), rates)
    for facility in db.execute(select(broker_purchases).filter_by(**this_slot).order_by("member_id")):
        # A facility that drew more than it bought did not go without that part.
        overdrawn_wh = max(0, drawn_wh[facility.member_id] - facility.bought_wh)
        lines += incentive_lines(facility.member_id, max(0, facility.curtailed_wh - overdrawn_wh), rates)
    return lines


def sold_wh(db: Connection, market: Market, since: Mapping[int, datetime]) -> dict[tuple[int, datetime], int]:
    """What these members sold, by (member, slot), each from its own slot on."""
    rows = db.execute(_SOLD, {"market": market.id, "members": list(since), "firsts": list(since.values())})
    return {(member_id, start): energy_wh for member_id, start, energy_wh in rows}


def _sellers(db: Connection, market: Market, start: datetime) -> list[Seller]:
    this_slot = {"market_id": market.id, "start": start}
    exported = select(home_energy).filter_by(**this_slot, register="export")
    given_wh = {home.member_id: home.energy_wh for home in db.execute(exported)}
    return [
        Seller(sale.member_id, sale.offered_wh, sale.sold_wh, given_wh.get(sale.member_id))
        for sale in db.execute(select(broker_sales).filter_by(**this_slot).order_by("member_id"))
    ]
