"""A scheduled and billed day, as the command line and the API give it."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer

from app.mechanisms.community.problem import CustomerId, Scheme
from app.schema import Schema
from app.units import money_text

Money = Annotated[Decimal, PlainSerializer(money_text, return_type=str, when_used="json")]
Method = Literal["exact", "prices", "alone", "safe-rule"]


class Shortfall(Schema):
    """A wish that the plan does not meet in full, or a limit that it cannot keep."""

    kind: Literal["ev", "storage", "appliance", "line", "import", "export"]
    customer: CustomerId | None = None
    appliance: int | None = None
    line: str | None = None
    slots: list[int] = Field(default=[])
    """Where a limit is passed."""
    shortfall_kwh: float
    cause: str


class Fairness(Schema):
    """What made a rank: `index` is `generation_kwh` times the sum of four kinds of flexibility, (6)(7)."""

    index: float
    generation_kwh: float
    fixed_load: float
    interruptible: float
    uninterruptible: float
    ev: float


class Schedule(Schema):
    net_kw: list[float]
    storage_kw: list[float]
    ev_kw: list[float]
    curtailed_kw: list[float]
    appliances: list[list[int]]
    """The slots in which each appliance runs."""


class CustomerResult(Schedule):
    id: CustomerId
    rank: int
    """From 1 to the number of customers. Higher is better."""
    fairness: Fairness
    bill: Money
    """Positive when the customer pays. It includes the wear of their car."""
    bill_alone: Money
    community_kwh: float
    """Bought from and sold to the other customers."""
    buy_price: list[float]
    """Of community energy, P^rb."""
    sell_price: list[float]
    """Of community energy, P^rs."""


class CommunityResult(Schema):
    scheme: Scheme
    cost: Money
    """What the grid is paid, plus the wear of cars."""
    cost_alone: Money
    subsidy: Money
    """`cost` less the sum of the bills. Only the `subsidised` scheme has one."""
    gap: float | None
    """No schedule is better by more than this share. Null if the solver failed and a simple rule stood in."""
    method: Method
    grid_kw: list[float]
    shortfalls: list[Shortfall]
    notes: list[str]
    customers: list[CustomerResult]
