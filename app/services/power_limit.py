"""What `import_limit_kw` means in markets that buy nothing from a grid: a limit on all chargers together.

Such a market may have no shared connection at all, which its setting says with 0. In the series, 0 stops all charging.
"""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select

from app.errors import Conflict
from app.mechanisms.power_limit import PowerLimit
from app.services.market import Market
from app.services.series import load_series
from app.services.setpoints import reserved_w
from app.store.tables import slots
from app.units import Floats


def limits_w(db: Connection, market: Market, start: datetime, count: int) -> Floats:
    """In whole W for each of these slots, and infinite where there is no limit."""
    edges = market.edges(start, count)
    series = load_series(db, market, "import_limit_kw", int(edges[0]), int(edges[-1]))
    return np.floor(series.min_over(edges, market.settings.import_limit_kw or np.inf) * 1000 + 1e-6)


def power_limit(db: Connection, market: Market, start: datetime) -> PowerLimit:
    (limit_w,) = limits_w(db, market, start, 1)
    return PowerLimit() if np.isinf(limit_w) else PowerLimit(int(limit_w), reserved_w(db, market))


def refuse_to_lift_limit(db: Connection, market: Market, changed: set[str]) -> None:
    """An operator who lowers a limit to 0 means to stop the chargers, and must not get the opposite."""
    if "import_limit_kw" not in changed or market.settings.import_limit_kw:
        return
    cleared = select(slots.c.limit_w).filter_by(market_id=market.id, status="cleared")
    if db.scalar(cleared.order_by(slots.c.start.desc()).limit(1)) is not None:
        raise Conflict(
            "0 means no limit in this market; to stop charging, put 0 in the series import_limit_kw, "
            "and to lift the limit, raise it",
            field="import_limit_kw",
        )
