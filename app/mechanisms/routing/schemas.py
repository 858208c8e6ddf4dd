"""The routing problem and its result, as the command line and the API exchange them."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.mechanisms.listing import distinct_ids
from app.mechanisms.routing.places import Place
from app.schema import MAX_KWH, MAX_PRICE, Kwh, Name, Price, Schema

MAX_MICROGRIDS = 200
MAX_PAIRS = 1_000_000
"""The most cars times micro-grids in one problem."""

NonNegativePrice = Annotated[float, Field(strict=True, ge=0, le=MAX_PRICE)]


class Scheme(StrEnum):
    EQUILIBRIUM = "equilibrium"
    NEAREST = "nearest"


class Preferences(Schema):
    energy_value: float = Field(default=1, strict=True, ge=0.001, le=MAX_PRICE)
    """What the first kWh is worth to an empty battery. The last kWh of a full one is worth half."""
    travel_cost: NonNegativePrice = 0.1
    """Per km driven to a micro-grid."""


class Supply(Place):
    """What a micro-grid has to sell, and where."""

    excess_kwh: Kwh
    """X: the most that it can sell."""
    base_price: NonNegativePrice
    """How much the price rises from no load to a full one."""
    cost_price: Price = 0
    """The price at no load."""


class Microgrid(Supply):
    id: Name
    taken_kwh: Kwh = 0
    """The part of the excess that is already promised. It counts as load."""

    @model_validator(mode="after")
    def _is_not_oversold(self) -> Self:
        if self.taken_kwh > self.excess_kwh:
            raise ValueError("taken_kwh must not be above excess_kwh")
        return self

    def price_at(self, load_kwh: float, premium: float) -> float:
        """Equation (7). A micro-grid with no excess asks its cost price."""
        fill = load_kwh / self.excess_kwh if self.excess_kwh else 0
        return self.cost_price + self.base_price * fill + premium


class Car(Place):
    """Where a car is, and its charge."""

    capacity_kwh: float = Field(strict=True, ge=0.001, le=MAX_KWH)
    level_kwh: Kwh
    km_per_kwh: float = Field(default=5, strict=True, gt=0, le=1000)

    @model_validator(mode="after")
    def _fits_its_battery(self) -> Self:
        if self.level_kwh > self.capacity_kwh:
            raise ValueError("level_kwh must not be above capacity_kwh")
        return self

    @property
    def range_km(self) -> float:
        return self.level_kwh * self.km_per_kwh


class Vehicle(Car):
    id: Name


class RoutingProblem(Preferences):
    microgrids: Annotated[list[Microgrid], Field(max_length=MAX_MICROGRIDS), AfterValidator(distinct_ids)]
    vehicles: Annotated[list[Vehicle], AfterValidator(distinct_ids)]

    @model_validator(mode="after")
    def _is_solvable(self) -> Self:
        if len(self.microgrids) * len(self.vehicles) > MAX_PAIRS:
            raise ValueError(f"vehicles times microgrids must not be above {MAX_PAIRS:,}")
        places: list[Microgrid | Vehicle] = [*self.microgrids, *self.vehicles]
        for place in places:
            if place.on_globe != places[0].on_globe:
                raise ValueError(
                    f"{places[0].id!r} and {place.id!r} mix km with latitude and longitude; use one kind"
                )
        return self


class Route(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    microgrid: str | None
    energy_kwh: float
    distance_km: float | None
    utility: float
    """What the energy is worth to the car, less its cost and the trip."""


class MicrogridResult(BaseModel):
    id: str
    load_kwh: float
    price: float
    premium: float
    profit: float


class RoutingResult(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    scheme: Scheme
    vehicles: list[Route]
    microgrids: list[MicrogridResult]
    max_gain: float
    """The most that one car could gain by another place or amount, at these premiums."""
