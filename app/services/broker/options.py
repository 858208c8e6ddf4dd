"""The settings of a broker market."""

from app.mechanisms.broker.schemas import Commission, DiscomfortWeight, Incentive, Scheme
from app.schema import Price, Schema


class BrokerOptions(Schema):
    """The `options` of a market whose mechanism is `broker`. The defaults are the paper's."""

    scheme: Scheme = Scheme.NET
    """`net` maximises commission less incentives. `published` counts commission on unsold offers too."""
    grid_price: Price = 0.37
    """The highest price per kWh, in slots for which the market has no `price` series or tariff."""
    min_price: Price | None = None
    """The lowest price per kWh. By default half the slot's grid price, and never above it."""
    dr_incentive: Incentive = 0.1
    """Paid to a facility for each kWh that it chooses to go without."""
    commission: Commission = 0.05
    """The broker's share of the price, taken from both sides."""
    discomfort_weight: DiscomfortWeight = 0.025
    """How much drivers mind going without. The higher, the less a facility curtails."""
