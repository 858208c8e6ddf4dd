"""The tables of the off-grid broker."""

from sqlalchemy import Column, Double, Table

from app.store.columns import flag, market_id, metadata, moment, price, reference, whole, words


def _of_member_in_slot(name: str, *columns: Column[int] | Column[bool]) -> Table:
    key = (
        words("market_id", primary_key=True),
        moment("start", primary_key=True),
        whole("member_id", primary_key=True),
    )
    return Table(name, metadata, *key, *columns)


broker_supplies = _of_member_in_slot("broker_supplies", whole("energy_wh"), flag("carry"))
broker_demands = _of_member_in_slot("broker_demands", whole("demand_wh", null=True))

# A car's state of charge, from this slot until it is reported again.
broker_charges = Table(
    "broker_charges",
    metadata,
    reference("session_id", "sessions", primary_key=True),
    moment("start", primary_key=True),
    Column("soc", Double, nullable=False),
)

# What each seller carries into its next slot.
broker_stocks = Table(
    "broker_stocks",
    metadata,
    market_id(primary_key=True),
    whole("member_id", primary_key=True),
    whole("energy_wh"),
    moment("counted_from"),  # Corrections to earlier slots are already in the figure that the seller gave.
)

broker_slots = Table(
    "broker_slots",
    metadata,
    market_id(primary_key=True),
    moment("start", primary_key=True),
    price("price"),
    price("fee"),
    price("incentive"),
    price("grid_price"),
    whole("last_transaction_id"),  # The stocks hold the ledger's corrections up to this one.
)

broker_sales = _of_member_in_slot(
    "broker_sales", whole("carried_wh"), whole("reported_wh"), whole("offered_wh"), whole("sold_wh")
)
broker_purchases = _of_member_in_slot(
    "broker_purchases",
    whole("cars"),
    whole("demand_wh"),
    whole("curtailed_wh"),
    whole("shed_wh"),
    whole("bought_wh"),
)
