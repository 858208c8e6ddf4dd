"""The broker's problem and its result, as the command line and the API exchange them."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.mechanisms.listing import distinct_ids
from app.schema import MAX_PRICE, Kwh, Name, Price, Schema, Share

Incentive = Annotated[float, Field(strict=True, ge=0, le=MAX_PRICE)]
Commission = Annotated[float, Field(strict=True, ge=0, lt=1)]
DiscomfortWeight = Annotated[float, Field(strict=True, ge=1e-6, le=MAX_PRICE)]


class Scheme(StrEnum):
    """What the broker maximises."""

    NET = "net"
    PUBLISHED = "published"


class Terms(Schema):
    grid_price: Price
    """What a kWh would cost from a grid: the highest price that the broker may name."""
    min_price: Price
    """The lowest price that the broker may name."""
    dr_incentive: Incentive
    """What the broker pays a facility for each kWh that it chooses to go without."""
    commission: Commission
    """w: the broker's share of the price, taken from both sides."""
    discomfort_weight: DiscomfortWeight = 0.025
    """How much drivers mind going without; the paper's alpha_1."""

    @model_validator(mode="after")
    def _leaves_a_price(self) -> Self:
        if self.min_price > self.grid_price:
            raise ValueError("min_price must not be above grid_price")
        return self


class Seller(Schema):
    id: Name
    energy_kwh: Kwh


class Facility(Schema):
    id: Name
    demand_kwh: Kwh
    soc: list[Share]
    """Each car's state of charge, from 0 to 1."""

    @model_validator(mode="after")
    def _has_cars(self) -> Self:
        if self.demand_kwh and not self.soc:
            raise ValueError("a facility with demand needs at least one car in soc")
        return self


class BrokerProblem(Terms):
    sellers: Annotated[list[Seller], AfterValidator(distinct_ids)]
    facilities: Annotated[list[Facility], AfterValidator(distinct_ids)]


class Documented(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Sale(Documented):
    id: str
    offered_kwh: float
    sold_kwh: float


class Purchase(Documented):
    id: str
    bought_kwh: float
    curtailed_kwh: float
    """The demand that the facility gave up at this price. It earns the incentive."""
    shed_kwh: float
    """What the facility wanted at this price and could not be given."""


class BrokerResult(Documented):
    scheme: Scheme
    price: float
    sellers: list[Sale]
    facilities: list[Purchase]
    shed_kwh: float
    commission_earned: float
    incentives_paid: float
    net_result: float
    """The broker's commission less its incentives. It can be negative."""
