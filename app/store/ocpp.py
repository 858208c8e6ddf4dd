"""The tables of the OCPP gateway."""

from sqlalchemy import Column, Double, Index, LargeBinary, Table, text
from sqlalchemy.dialects.postgresql import JSONB

from app.store.columns import flag, market_id, metadata, moment, reference, serial_id, whole, words

# One row per API process. Its chargers are online for as long as it renews `alive_until`, on the database's clock.
gateways = Table("ocpp_gateways", metadata, words("id", primary_key=True), moment("alive_until"))

# Every charger that has spoken OCPP, with its latest connection.
stations = Table(
    "ocpp_stations",
    metadata,
    reference("charger_id", "chargers", primary_key=True),
    market_id(),
    words("gateway_id", null=True),
    words("link_id", null=True),
    Column("token_digest", LargeBinary, nullable=False),
    words("version"),
    moment("connected_at"),
    moment("disconnected_at", null=True),
    words("vendor", null=True),
    words("model", null=True),
    words("firmware", null=True),
    words("unit", null=True),
    whole("max_periods", null=True),
    Index(None, "market_id"),
    Index(None, "gateway_id"),
)

# The most that a connector's profiles may allow: in the slot `start`, in the one after, and from then on.
# These are raised before a profile is sent, and lowered once it is accepted. They are null until the first is.
connectors = Table(
    "ocpp_connectors",
    metadata,
    reference("charger_id", "chargers", primary_key=True),
    whole("connector", primary_key=True),
    market_id(),
    words("status", null=True),
    words("error", null=True),
    moment("start", null=True),  # Null on a test clock, where a profile does not run out.
    whole("first_w", null=True),
    whole("second_w", null=True),
    whole("fallback_w", null=True),
    moment("accepted_at", null=True),
    moment("steady_since"),  # From this market time on, its profiles allowed no more than was dispatched.
    words("trouble", null=True),
    moment("lost_at", null=True),  # When it went out of reach. Kept until its car has been taken back in.
    whole("reserved_w", default=0),
    whole("revision", default=0),  # Tells other processes that there is something new.
    Index(None, "market_id"),
)

transactions = Table(
    "ocpp_transactions",
    metadata,
    serial_id(),  # Also the transaction id of OCPP 1.6.
    reference("charger_id", "chargers"),
    words("key"),  # The same in every repeat of the start. In OCPP 2.0.1, the charger's transaction id.
    whole("connector", null=True),
    words("tag", null=True),
    reference("session_id", "sessions", null=True),
    flag("running"),
    moment("started_at"),
    moment("stopped_at", null=True),
    whole("stop_wh", null=True),
    Index(None, "charger_id", "key", unique=True),
    Index("ocpp_running_idx", "charger_id", "connector", unique=True, postgresql_where=text("running")),
    Index(None, "session_id"),
)

# The latest of each kind of oddity in a charger's messages.
notices = Table(
    "ocpp_notices",
    metadata,
    reference("charger_id", "chargers", primary_key=True),
    words("kind", primary_key=True),
    words("detail"),
    moment("at"),
    whole("times", default=1),
)

commands = Table(
    "ocpp_commands",
    metadata,
    serial_id(),
    reference("session_id", "sessions"),
    reference("charger_id", "chargers"),
    words("action"),
    words("status"),
    moment("created_at"),
    Index(None, "session_id", "id"),
    Index("ocpp_commands_queued_idx", "created_at", postgresql_where=text("status = 'queued'")),
)

tags = Table(
    "rfid_tags",
    metadata,
    serial_id(),
    market_id(),
    reference("member_id", "members"),
    words("tag"),
    words("label", null=True),
    Index(None, "market_id", "tag", unique=True),
    Index(None, "member_id", "id"),
)

habits = Table(
    "habits",
    metadata,
    reference("member_id", "members", primary_key=True),
    whole("energy_wh"),
    whole("max_w", null=True),
    Column("efficiency", Double, nullable=False),
    Column("departures", JSONB, nullable=False),
)
