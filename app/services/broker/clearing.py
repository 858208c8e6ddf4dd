"""Clears one slot of a broker market, and stores what it decided."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, insert, select, text

from app.mechanisms.broker.slot import SAFE, Inputs, Outcome, decide, violations
from app.mechanisms.power_limit import power_for
from app.schema import MAX_PRICE
from app.services.broker.options import BrokerOptions
from app.services.broker.stocks import Stock, load_stocks, store_stocks
from app.services.dispatching import store_dispatch
from app.services.market import Market
from app.services.mechanism import Cleared, Turn
from app.services.plugged import plugged_cars
from app.services.power_limit import power_limit
from app.services.promises import store_promises
from app.services.series import conditions
from app.store.arrays import copy_columns, literal
from app.store.broker import broker_demands, broker_purchases, broker_sales, broker_slots
from app.store.packing import pack
from app.units import PRICE_PLACES, Ints, cost_of, money_text, to_price

UNKNOWN_SOC = 0.5
_UNREPORTED_WH = 2**62

_CHARGES = text("""
    SELECT DISTINCT ON (session_id) session_id, soc FROM broker_charges
    WHERE session_id = ANY(CAST(:sessions AS bigint[])) AND start <= :start ORDER BY session_id, start DESC
""")


def clear(db: Connection, market: Market, turn: Turn) -> Cleared:
    options = BrokerOptions.model_validate(market.settings.options)
    stocks = load_stocks(db, market, turn.start)
    inputs = _load_inputs(db, market, turn, options, stocks)
    method, fallback = options.scheme.value, None
    if turn.attempt > 2:
        method, fallback = SAFE, "earlier attempts at this slot failed"
    outcome = decide(inputs, method)
    if faults := list(violations(inputs, outcome)):
        raise ArithmeticError("; ".join(faults))  # Nothing is stored; a later attempt takes the safe rule.

    this_slot = {"market_id": market.id, "start": turn.start}
    copy_columns(db, broker_sales, **this_slot, **sales_columns(inputs, outcome))
    copy_columns(db, broker_purchases, **this_slot, **purchase_columns(inputs, outcome))
    last_transaction_id = store_stocks(db, market, stocks, outcome.sold_wh)
    db.execute(
        insert(broker_slots),
        {**this_slot, **rates_of(inputs, outcome), "last_transaction_id": last_transaction_id},
    )
    store_dispatch(db, market, turn, **dispatch_columns(inputs, outcome))
    # The broker promises a car nothing beyond what it has been dispatched.
    store_promises(db, market, inputs.cars.session_id, outcome.car_wh, np.zeros_like(outcome.car_wh), None)
    return Cleared(
        method=method,
        packed_inputs=pack(inputs),
        summary=summary_of(inputs, outcome),
        fallback=fallback,
        grid_price=to_price(inputs.terms["grid_price"]),
        limit_w=inputs.limit.limit_w,
    )


def _load_inputs(
    db: Connection, market: Market, turn: Turn, options: BrokerOptions, stocks: dict[int, Stock]
) -> Inputs:
    cars = plugged_cars(db, market, turn)
    facility_id = np.unique(cars.member_id)
    demands = select(broker_demands).filter_by(market_id=market.id, start=turn.start)
    asked_wh = {row.member_id: row.demand_wh for row in db.execute(demands) if row.demand_wh is not None}
    charges = db.execute(_CHARGES, {"sessions": literal(cars.session_id), "start": turn.start})
    soc = {row.session_id: row.soc for row in charges}
    return Inputs(
        terms=_terms(options, float(conditions(db, market, market.edges(turn.start, 1)).grid_price[0])),
        seller_id=np.array(list(stocks), dtype=np.int64),
        carried_wh=np.array([stock.carried_wh for stock in stocks.values()], dtype=np.int64),
        reported_wh=np.array([stock.reported_wh for stock in stocks.values()], dtype=np.int64),
        facility_id=facility_id,
        asked_wh=np.array(
            [asked_wh.get(member, _UNREPORTED_WH) for member in facility_id.tolist()], dtype=np.int64
        ),
        cars=cars,
        soc=np.array(
            [soc.get(session, UNKNOWN_SOC) for session in cars.session_id.tolist()], dtype=np.float64
        ),
        limit=power_limit(db, market, turn.start),
    )


def _terms(options: BrokerOptions, series_price: float) -> dict[str, float]:
    highest = options.grid_price if np.isnan(series_price) else min(max(series_price, -MAX_PRICE), MAX_PRICE)
    lowest = min(highest / 2 if options.min_price is None else options.min_price, highest)
    prices = {"grid_price": highest, "min_price": lowest, "dr_incentive": options.dr_incentive}
    rounded = {name: round(price, PRICE_PLACES) for name, price in prices.items()}
    return rounded | {"commission": options.commission, "discomfort_weight": options.discomfort_weight}


def rates_of(inputs: Inputs, outcome: Outcome) -> dict[str, Any]:
    return {
        "price": to_price(outcome.price),
        "fee": to_price(outcome.price * inputs.terms["commission"]),
        "incentive": to_price(inputs.terms["dr_incentive"]),
        "grid_price": to_price(inputs.terms["grid_price"]),
    }


def sales_columns(inputs: Inputs, outcome: Outcome) -> dict[str, Ints]:
    return {
        "member_id": inputs.seller_id,
        "carried_wh": inputs.carried_wh,
        "reported_wh": inputs.reported_wh,
        "offered_wh": outcome.offered_wh,
        "sold_wh": outcome.sold_wh,
    }


def purchase_columns(inputs: Inputs, outcome: Outcome) -> dict[str, Ints]:
    bought_wh = inputs.by_facility(outcome.car_wh)
    return {
        "member_id": inputs.facility_id,
        "cars": inputs.book.cars,
        "demand_wh": inputs.demand_wh,
        "curtailed_wh": inputs.demand_wh - outcome.wanted_wh,
        "shed_wh": outcome.wanted_wh - bought_wh,
        "bought_wh": bought_wh,
    }


def dispatch_columns(inputs: Inputs, outcome: Outcome) -> dict[str, NDArray[Any]]:
    price = np.full(len(outcome.car_wh), outcome.price)
    return {**inputs.cars.setpoints(outcome.car_wh), "bid_wh": inputs.cars.room_wh, "price": price}


def summary_of(inputs: Inputs, outcome: Outcome) -> dict[str, Any]:
    rates = rates_of(inputs, outcome)
    total = {name: int(column.sum()) for name, column in purchase_columns(inputs, outcome).items()}
    commission = 2 * cost_of(total["bought_wh"], rates["fee"])
    incentives = cost_of(total["curtailed_wh"], rates["incentive"])
    return {
        "price": outcome.price,
        "min_price": inputs.terms["min_price"],
        "cars": total["cars"],
        "offered_wh": int(outcome.offered_wh.sum()),
        "demand_wh": total["demand_wh"],
        "traded_wh": total["bought_wh"],
        "curtailed_demand_wh": total["curtailed_wh"],
        "shed_wh": total["shed_wh"],
        "commission_earned": money_text(commission),
        "incentives_paid": money_text(incentives),
        "net_result": money_text(commission - incentives),
        **inputs.limit.figures(power_for(inputs.cars, outcome.car_wh)),
    }
