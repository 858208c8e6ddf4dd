"""The settings of a routing market."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from app.mechanisms.routing.schemas import Microgrid, Preferences, RoutingProblem, Vehicle
from app.schema import WHOLE, Kwh, Share


class RoutingOptions(Preferences):
    """The `options` of a market whose mechanism is `routing`."""

    hold_minutes: Annotated[int, Field(strict=True, ge=1, le=1440), WHOLE] = 30
    """How long a place, an amount and a price are held for a car."""
    instant_share: Share = 0.5
    """A car is answered at once if that fills no more than this share of the micro-grid's excess.
    Otherwise it waits for the next slot's round, where scarce energy goes to the emptiest cars."""
    holds_per_member: Annotated[int, Field(strict=True, ge=1, le=10_000), WHOLE] = 1
    """How many requests and holds a member may have that are not yet taken up. Raise it for fleets."""
    max_capacity_kwh: Kwh = 250
    """The largest battery that a request may name. Holding is free, so this bounds what one request can block."""

    @property
    def hold_time(self) -> timedelta:
        return timedelta(minutes=self.hold_minutes)

    def problem(self, microgrids: list[Microgrid], vehicles: list[Vehicle]) -> RoutingProblem:
        return RoutingProblem(
            energy_value=self.energy_value,
            travel_cost=self.travel_cost,
            microgrids=microgrids,
            vehicles=vehicles,
        )
