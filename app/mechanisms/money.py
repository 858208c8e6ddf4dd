"""A line of a bill, as every mechanism hands it to the ledger."""

from decimal import Decimal
from typing import Literal, NamedTuple

Account = Literal["member", "operator", "grid"]


class Line(NamedTuple):
    """What one account is owed for one thing in one slot. The operator takes the other side of every line."""

    account: Account
    member_id: int | None
    session_id: int | None
    kind: str
    energy_wh: int
    """The energy that the line is for, whichever way it flowed."""
    price: Decimal | None
    """Per kWh; None where the amount is not energy times a price."""
    amount: Decimal
    """Positive when owed to the account, negative when owed by it. At most nine decimals."""
    saving: Decimal = Decimal(0)
    """How much better the amount is than it would be with no market."""
