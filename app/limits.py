"""The stated limits on input. Each is set above real use."""

from datetime import timedelta

BODY_BYTES = 8 * 2**20
FRAME_BYTES = 2**20
"""One OCPP message. A stop may carry all the meter values of its transaction."""
NESTING = 32
BATCH_ITEMS = 10_000
PAGE_ITEMS = 1_000
SERIES_POINTS = 1_000_000
HORIZON = timedelta(days=14)
"""How far ahead a departure or an order may lie."""
CLOCK_SKEW = timedelta(minutes=5)
"""How far ahead of the wall clock a meter reading may be stamped."""
IDEMPOTENCY_KEPT = timedelta(hours=24)
FAILED_SIGN_INS = 60
"""From one address in a burst; one more is allowed each second."""
MAX_ID = 2**63 - 1
