"""A market's settings, as the API takes them and the database keeps them."""

from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from app.schema import WHOLE, Efficiency, Instant, Kw, Kwh, Price, Schema, Share, or_say

SLUG = r"^[a-z0-9][a-z0-9_-]{0,62}$"


@cache
def _zones() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def _zone(name: str) -> str:
    if name not in _zones():
        raise ValueError("is not an IANA time zone, such as Europe/Berlin")
    return name


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


class EnergyStore(Schema):
    capacity_kwh: Annotated[Kwh, Field(ge=0.001)]
    """Usable capacity, kWh."""
    level_kwh: Kwh
    """z: the energy in it, kWh."""

    @model_validator(mode="after")
    def _level_fits(self) -> Self:
        if self.level_kwh > self.capacity_kwh:
            raise ValueError("level_kwh must not be above capacity_kwh")
        return self


class HubBattery(EnergyStore):
    power_kw: Kw
    """The most that it charges or discharges, kW."""
    efficiency: Efficiency = 1
    """Applies each way."""
    wear_price: Annotated[Price, Field(ge=0)] = 0
    """What the planner counts for each kWh that the battery gives."""


class ChangeableSettings(Schema):
    import_limit_kw: Kw
    """The grid connection, kW. The series of the same name takes its place wherever it has a value."""
    gate_seconds: Annotated[int, Field(strict=True, ge=0, le=3600), WHOLE] = 30
    """Orders for a slot close this long before it starts."""
    feed_in_price: Price = 0
    """u: what the grid pays per kWh, where no series or tariff gives it."""
    grid_fee: Price = 0
    """Added to the price per kWh, where no series or tariff gives it."""
    price_factor: Annotated[float, Field(strict=True, ge=0, le=1000)] = 1
    """The grid price is k = price x price_factor + grid_fee."""
    battery: HubBattery | None = None
    """The hub's battery. Sending it also sets its level."""
    delivery: Literal["direct", "buffered"] = "direct"
    """`direct`: members' energy comes through the connection. `buffered`: out of the hub's battery and renewables."""
    strategy: Literal["planner", "published"] = "planner"
    """`planner` shifts charging to cheap slots. `published` is the paper's Algorithms 1 to 3."""
    balance_weight: Annotated[Price, Field(ge=0)] = 0.01
    """The weight, per kWh, of taking energy evenly from the areas."""
    trickle_kw: Kw = 0
    """P^min: grid power for a car that got nothing in a slot, kW."""
    hub_ask_share: Share = 0.5
    """Under `published`, where the hub's own offer stands between u (0) and k (1)."""
    base_price_rule: Literal["marginal", "mean"] = "marginal"
    """Whether the quote's B is the price of the dearest offer needed, or the paper's mean."""
    lookahead_slots: Annotated[int, Field(strict=True, ge=1, le=24), WHOLE] = 4
    """W: how many slots Algorithm 3 looks ahead."""
    peak_price: Annotated[Price, Field(ge=0)] = 0
    """What the planner counts per kW of the month's highest import."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The settings of a mechanism other than `internal`: see the schema named after it, such as `BrokerOptions`."""


class MarketSettings(ChangeableSettings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "depot",
                    "currency": "EUR",
                    "timezone": "Europe/Berlin",
                    "import_limit_kw": 50,
                    "feed_in_price": 0.08,
                    "grid_fee": 0.15,
                    "test_clock": "2027-01-15T06:00:00Z",
                }
            ]
        }
    )

    id: Annotated[
        str,
        Field(pattern=SLUG),
        or_say("must be 1 to 63 lower-case letters, digits, - or _, such as north-depot"),
    ]
    """Lower-case letters, digits, `-` and `_`."""
    currency: Annotated[
        str, Field(pattern=r"^[A-Z]{3}$"), or_say("must be three capital letters, such as EUR")
    ]
    """ISO 4217 code. Every price is per kWh in this currency."""
    timezone: Annotated[str, AfterValidator(_zone)]
    """IANA name. It decides where days begin."""
    mechanism: str = "internal"
    """`internal`, `community`, `broker` or `routing`."""
    slot_minutes: Annotated[Literal[1, 5, 15, 30, 60], BeforeValidator(_not_boolean)] = 15
    """tau: the length of a slot."""
    test_clock: Instant | None = None
    """Makes a sandbox whose first slot starts at this time, and which clears a slot only on request."""
