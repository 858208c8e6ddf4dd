"""The tables of routing among micro-grids."""

from sqlalchemy import Column, Double, Index, Table, text
from sqlalchemy.dialects.postgresql import JSONB

from app.store.columns import flag, market_id, metadata, moment, price, reference, serial_id, whole, words

microgrids = Table(
    "microgrids",
    metadata,
    reference("member_id", "members", primary_key=True),
    market_id(),
    Column("place", JSONB, nullable=False),
    whole("excess_wh"),
    price("base_price"),
    price("cost_price"),
    moment("reported_at"),
    Index(None, "market_id", "member_id"),
)

microgrid_chargers = Table(
    "microgrid_chargers",
    metadata,
    reference("charger_id", "chargers", primary_key=True),
    reference("microgrid_id", "members"),
    Index(None, "microgrid_id"),
)

# A car's request, and from `microgrid_id` on what it was granted.
holds = Table(
    "holds",
    metadata,
    serial_id(),
    market_id(),
    reference("member_id", "members"),
    words("status"),
    moment("asked_at"),
    Column("car", JSONB, nullable=False),
    moment("round", null=True),  # The slot whose clearing decides it; null if it was granted at once.
    words("reason", null=True),
    reference("microgrid_id", "members", null=True),
    whole("energy_wh", null=True),
    price("price", null=True),
    price("premium", null=True),
    price("cost_price", null=True),
    whole("load_wh", null=True),
    whole("excess_wh", null=True),
    Column("distance_km", Double),
    moment("expires_at", null=True),
    reference("session_id", "sessions", null=True),
    moment("billed_from", null=True),
    flag("counts"),  # Towards the load: it was granted or still open after its micro-grid's last report.
    whole("before_report_wh", default=0),  # Delivered before that report, and so no part of the load.
    Index(None, "market_id", "id"),
    Index(None, "member_id", "id"),
    Index(None, "microgrid_id", "id"),
    Index(None, "market_id", "round"),
    Index(None, "session_id", unique=True),
    Index("holds_open_idx", "market_id", postgresql_where=text("status IN ('waiting', 'held', 'charging')")),
    Index("holds_counting_idx", "microgrid_id", postgresql_where=text("counts")),
)
