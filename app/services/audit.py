"""Checks the books: the ledger, the energy, and every slot cleared again from its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select, text

from app.clock import stamp
from app.services import ledger
from app.services.market import Market
from app.services.mechanism import mechanism_of
from app.store.tables import markets as market_rows
from app.store.tables import slot_inputs, slots
from app.units import money_text

# Each query gives one finding per row.
_CHECKS = [
    text(query)
    for query in (
        """SELECT format('ledger transaction %s sums to %s, not zero', t.id, coalesce(sum(e.amount)::text, 'nothing'))
           FROM ledger_transactions t LEFT JOIN ledger_entries e ON e.transaction_id = t.id
           WHERE t.market_id = :market GROUP BY t.id HAVING sum(e.amount) IS DISTINCT FROM 0""",
        """SELECT DISTINCT format('ledger transaction %s does not belong to the slot of its lines', e.transaction_id)
           FROM ledger_entries e LEFT JOIN ledger_transactions t
                ON (t.id, t.market_id, t.start) = (e.transaction_id, e.market_id, e.start)
           LEFT JOIN slots s ON (s.market_id, s.start) = (t.market_id, t.start)
           WHERE e.market_id = :market AND s.start IS NULL""",
        """SELECT format('ledger transaction %s: the operator''s side of "%s" does not match', transaction_id, kind)
           FROM ledger_entries WHERE market_id = :market GROUP BY transaction_id, kind
           HAVING sum(amount) <> 0 OR sum(CASE account WHEN 'operator' THEN -energy_wh ELSE energy_wh END) <> 0""",
        """SELECT format('the balance of "%s" for %s is not the sum of its lines',
                         kind, CASE account WHEN 'member' THEN 'member ' || member_id ELSE 'the ' || account END)
           FROM (SELECT coalesce(member_id, 0) AS member_id, account, kind, energy_wh, amount, saving
                 FROM ledger_entries WHERE market_id = :market
                 UNION ALL
                 SELECT member_id, account, kind, -energy_wh, -amount, -saving FROM balances WHERE market_id = :market
           ) lines GROUP BY member_id, account, kind
           HAVING sum(energy_wh) <> 0 OR sum(amount) <> 0 OR sum(saving) <> 0""",
        """SELECT format('session %s shows %s Wh delivered, and its slots add up to %s Wh',
                         s.id, s.delivered_wh, coalesce(sum(d.drawn_wh), 0))
           FROM sessions s LEFT JOIN dispatch d ON d.session_id = s.id
           WHERE s.market_id = :market GROUP BY s.id HAVING s.delivered_wh <> coalesce(sum(d.drawn_wh), 0)""",
        """SELECT format('session %s has dispatch at %s, in a slot that was not cleared', d.session_id, d.start)
           FROM dispatch d LEFT JOIN slots s USING (market_id, start)
           WHERE d.market_id = :market AND (s.status IS NULL OR s.status = 'missed' AND d.origin <> 'meter')""",
        """SELECT format('session %s is billed %s Wh at %s with no meter, and was dispatched %s Wh',
                         s.id, d.drawn_wh, d.start, d.energy_wh)
           FROM dispatch d JOIN sessions s ON s.id = d.session_id
           WHERE d.market_id = :market AND NOT d.metered AND d.drawn_wh <> d.energy_wh
             AND (s.ended_at IS NULL OR s.ended_at >= d.start + make_interval(secs => d.until_s))""",
    )
]
_TRIGGERS = text("""
    SELECT format('the ledger''s guard %s is missing or switched off', name)
    FROM unnest(ARRAY['ledger_entries_balanced', 'ledger_entries_append_only', 'ledger_transactions_append_only']) name
    WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgname = name AND tgenabled <> 'D')
""")


@dataclass
class Audit:
    markets: int = 0
    slots: int = 0
    recleared: int = 0
    findings: list[str] = field(default_factory=list)


def audit(db: Connection, markets: list[Market], since: datetime | None = None) -> Audit:
    """Run it in a REPEATABLE READ transaction, so that a running market stands still."""
    result = Audit(markets=len(markets), findings=list(db.scalars(_TRIGGERS)))
    for market in markets:
        findings = [finding for check in _CHECKS for finding in db.scalars(check, {"market": market.id})]
        findings += mechanism_of(market).audit_state(db, market)
        first = max(market.slot_at(since), market.first_slot) if since else market.first_slot
        of_market = select(slots).where(slots.c.market_id == market.id, slots.c.start >= first)
        stored = db.execute(of_market.order_by(slots.c.start)).all()
        if len(stored) != (expected := max(0, (market.next_slot - first) // market.slot)):
            findings.append(f"{len(stored)} slots are stored, and {expected} have passed")
        for slot in stored:
            result.slots += 1
            findings += [
                f"slot {stamp(slot.start)}: {finding}" for finding in _audit_slot(db, market, slot, result)
            ]
        result.findings += [f"{market.id}: {finding}" for finding in findings]
    return result


def _audit_slot(db: Connection, market: Market, slot: Row[Any], result: Audit) -> Iterator[str]:
    mechanism = mechanism_of(market)
    packed = db.scalar(select(slot_inputs.c.packed).filter_by(market_id=market.id, start=slot.start))
    try:
        if slot.status == "cleared" and packed is None and slot.start >= _pruned_to(db, market):
            yield "its inputs are missing"
        elif packed is not None and slot.rules_version == mechanism.rules_version:
            result.recleared += 1
            yield from mechanism.audit(db, market, slot, packed)
        bill = mechanism.bill(db, market, slot, None)
    except Exception as error:  # Damaged data can fail anywhere, and is a finding like any other.
        yield f"cannot be worked out again: {type(error).__name__}: {error}"
        return
    if slot.bill_due:
        return  # The worker has yet to post its correction.
    posted = ledger.posted_lines(db, market, slot.start, None)
    for line in ledger.difference(bill.lines if bill else [], posted):
        holder = f"member {line.member_id}" if line.member_id else "the grid"
        yield f"the ledger's {line.kind!r} for {holder} is off by {money_text(-line.amount)} ({-line.energy_wh} Wh)"


def _pruned_to(db: Connection, market: Market) -> datetime:
    pruned_to: datetime | None = db.scalar(select(market_rows.c.pruned_to).filter_by(id=market.id))
    return pruned_to or market.first_slot
