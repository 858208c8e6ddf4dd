"""What the operator sees of a charger's OCPP connection."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select, text

from app.store.ocpp import notices

_CONNECTORS = text("""
    SELECT k.connector, k.status, k.error, k.accepted_at, k.start, k.first_w, k.second_w, k.fallback_w, t.fault,
        CASE WHEN t.fault IS NULL THEN 0 ELSE t.possible_w END AS reserved_w,
        x.id IS NOT NULL AS in_transaction, x.session_id
    FROM ocpp_connectors k JOIN contacts t USING (charger_id, connector)
    LEFT JOIN ocpp_transactions x ON (x.charger_id, x.connector) = (k.charger_id, k.connector) AND x.running
    WHERE k.charger_id = :charger ORDER BY k.connector
""")


def connectors_of(db: Connection, charger_id: int) -> Sequence[Row[Any]]:
    return db.execute(_CONNECTORS, {"charger": charger_id}).all()


def notices_of(db: Connection, charger_id: int) -> Sequence[Row[Any]]:
    return db.execute(select(notices).filter_by(charger_id=charger_id).order_by(notices.c.at.desc())).all()
