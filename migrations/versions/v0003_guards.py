"""The gate's function, and the triggers that guard the ledger."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    # Being volatile, the function reads the gate anew once it has the lock.
    op.execute("""
        CREATE FUNCTION gate_is_open(market_key integer, market text, slot timestamptz) RETURNS boolean
        LANGUAGE plpgsql VOLATILE AS $$
        BEGIN
            PERFORM pg_advisory_xact_lock_shared(1, market_key);
            RETURN (SELECT open_from <= slot FROM gates WHERE market_id = market);
        END $$
    """)
    op.execute("""
        CREATE FUNCTION refuse_ledger_edit() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            RAISE integrity_constraint_violation USING MESSAGE = 'the ledger is append-only: post a correction';
        END $$
    """)
    for table in ("ledger_transactions", "ledger_entries"):
        op.execute(f"""
            CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
            FOR EACH STATEMENT EXECUTE FUNCTION refuse_ledger_edit()
        """)
    # One check per statement, not per row: a slot can post a hundred thousand lines.
    op.execute("""
        CREATE FUNCTION refuse_unbalanced_lines() RETURNS trigger LANGUAGE plpgsql AS $$
        DECLARE
            faulty bigint;
        BEGIN
            SELECT posted.transaction_id INTO faulty
            FROM (SELECT transaction_id, market_id, start, sum(amount) AS total, min(line) AS first_line
                  FROM new_lines GROUP BY transaction_id, market_id, start) posted
            WHERE posted.total <> 0 OR posted.first_line <> 1 OR NOT EXISTS (
                SELECT FROM ledger_transactions t
                WHERE t.id = posted.transaction_id AND t.market_id = posted.market_id AND t.start = posted.start)
            LIMIT 1;
            IF FOUND THEN
                RAISE integrity_constraint_violation USING MESSAGE = 'the lines of ledger transaction ' || faulty
                    || ' must be posted at once, for its slot, and sum to zero';
            END IF;
            RETURN NULL;
        END $$
    """)
    op.execute("""
        CREATE TRIGGER ledger_entries_balanced AFTER INSERT ON ledger_entries REFERENCING NEW TABLE AS new_lines
        FOR EACH STATEMENT EXECUTE FUNCTION refuse_unbalanced_lines()
    """)
