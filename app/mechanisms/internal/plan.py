"""The planner's guidance for one slot. With it, the slot can be cleared again without a solver."""

from dataclasses import dataclass

from app.units import Floats, Ints


@dataclass(frozen=True)
class Plan:
    """The arrays are in the order of `Cars`, and count only for cars that bid automatically."""

    bid_wh: Ints
    """What the car should get now through swaps and the market."""
    ceiling: Floats
    """What waiting would cost the car per kWh. Its bid is never higher."""
    top_up_wh: Ints
    """The grid makes the car's energy up to this."""
    battery_wh: int
    """Positive to charge, negative to discharge."""
    spill_wh: int
    """Renewables that are better exported or curtailed than stored."""
    hub_ask: float
    """The price of what the plan means the hub to give."""
    reserve_ask: float
    """What the rest of the hub's supply is worth if kept. A bid above that may still have it."""
