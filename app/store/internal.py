"""The tables of the internal market."""

from sqlalchemy import Column, Double, LargeBinary, Table

from app.store.columns import flag, market_id, metadata, moment, price, reference, whole, words

hubs = Table(
    "hubs",
    metadata,
    market_id(primary_key=True),
    whole("battery_wh"),
    Column("carried", LargeBinary),  # What the last cleared slot handed on.
    Column("history", LargeBinary),  # What the planner forecasts from.
)

standing_offers = Table(
    "standing_offers",
    metadata,
    reference("member_id", "members", primary_key=True),
    whole("reserve_wh"),
    whole("max_w", null=True),
    Column("ask_share", Double),
    price("min_price", null=True),
)

offers = Table(
    "offers",
    metadata,
    words("market_id", primary_key=True),
    moment("start", primary_key=True),
    whole("member_id", primary_key=True),
    whole("energy_wh"),
    price("price"),
)

bids = Table(
    "bids",
    metadata,
    words("market_id", primary_key=True),
    moment("start", primary_key=True),
    whole("session_id", primary_key=True),
    whole("member_id"),
    whole("energy_wh"),
    price("price"),
    whole("swap_wh"),
)

# What became of each offer, made or standing.
sales = Table(
    "sales",
    metadata,
    words("market_id", primary_key=True),
    moment("start", primary_key=True),
    whole("member_id", primary_key=True),
    whole("offered_wh"),
    price("ask", null=True),
    price("price", null=True),
    whole("sold_wh"),
    whole("reason"),
    flag("standing"),
)
