"""A community market's own settings."""

from datetime import time
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.mechanisms.community.live.values import Thresholds
from app.schema import Kw, Kwh, Name, Schema, Share, TimeOfDay
from app.services.market import Market


class CommunityOptions(Schema):
    scheme: Literal["fair", "single-price"] = "fair"
    price_band: tuple[Share, Share] = (0.25, 0.75)
    """Where the prices of community energy lie between the feed-in price (0) and the grid price (1)."""
    line_limit_kw: dict[Name, Kw] = Field(default={}, max_length=1000)
    """By the members' `area`, in both directions, kW."""
    max_export_kw: Kw | None = None
    """The most that the community feeds in, kW."""
    plan_at: TimeOfDay = "16:00"
    """The local time from which the next day is planned."""
    replan_kw: Kw = 1
    """A home whose meter is further than this from the plan causes a re-plan, kW."""
    replan_kwh: Annotated[Kwh, Field(ge=0.1)] = 1
    """So does a storage level or a car's charging that is further off than this, kWh."""

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.price_band[0] > self.price_band[1]:
            raise ValueError("the lower share of price_band must come first")
        return self

    @property
    def plan_time(self) -> time:
        return time.fromisoformat(self.plan_at)

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(power_kw=self.replan_kw, energy_kwh=self.replan_kwh)


def options_of(market: Market) -> CommunityOptions:
    return CommunityOptions.model_validate(market.settings.options)
