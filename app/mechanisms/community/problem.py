"""A community's day, as the command line and the API take it."""

from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from app.schema import WHOLE, Efficiency, Kw, Kwh, Name, Price, Schema, Share, cause_of

MAX_SLOTS = 3_000
MAX_CUSTOMERS = 20_000
MAX_APPLIANCES = 50
MAX_DEVICE_SLOTS = 8_000_000
DEFAULT_WEAR_PRICE = 0.13


class Scheme(StrEnum):
    FAIR = "fair"
    SINGLE_PRICE = "single-price"
    ALONE = "alone"
    SUBSIDISED = "subsidised"


def _as_one_error(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Report only the branch of a union that the value was meant for."""
    try:
        return validate(value)
    except ValidationError as invalid:
        error = max(invalid.errors(), key=lambda error: len(error["loc"]))
        slot = f"slot {error['loc'][1]}: " if len(error["loc"]) > 1 else ""
        raise ValueError(slot + cause_of(error)) from None


Slot = Annotated[int, Field(strict=True, ge=0, le=MAX_SLOTS), WHOLE]
Flag = Annotated[bool, Field(strict=True)]
WearPrice = Annotated[Price, Field(ge=0)]
CustomerId = Annotated[Name | Annotated[int, Field(strict=True), WHOLE], WrapValidator(_as_one_error)]
Limit = Annotated[Kw | list[Kw | None] | None, WrapValidator(_as_one_error)]


class Battery(Schema):
    capacity_kwh: Kwh
    min_kwh: Kwh = 0
    """The reserve: the battery is never discharged below it."""
    level_kwh: Kwh
    """At the start of the day, or when the car arrives. It may lie outside the bounds."""
    power_kw: Kw
    efficiency: Efficiency = 1
    """Applies each way."""

    @model_validator(mode="after")
    def _reserve_fits(self) -> Self:
        if self.min_kwh > self.capacity_kwh:
            raise ValueError(f"min_kwh {self.min_kwh:g} is above capacity_kwh {self.capacity_kwh:g}")
        return self


class Storage(Battery):
    target_kwh: Kwh | None = None
    """The least level at the end of the day. Default: `level_kwh`."""


class Car(Battery):
    arrival: Slot
    departure: Slot
    """Exclusive."""
    target_kwh: Kwh
    v2g: Flag = False
    wear_price: WearPrice = DEFAULT_WEAR_PRICE
    """What each kWh that the car gives back costs its owner, P^e."""

    @model_validator(mode="after")
    def _leaves_after_arriving(self) -> Self:
        if self.departure < self.arrival:
            raise ValueError(f"departure {self.departure} is before arrival {self.arrival}")
        return self


class Appliance(Schema):
    power_kw: Kw
    slots: Slot
    """How many slots it has to run, R."""
    earliest: Slot
    latest: Slot
    """Exclusive."""
    interruptible: Flag = False

    @model_validator(mode="after")
    def _ends_after_starting(self) -> Self:
        if self.latest < self.earliest:
            raise ValueError(f"latest {self.latest} is before earliest {self.earliest}")
        return self


class Household(Schema):
    load_kw: list[Kw] = Field(default=[])
    """The fixed load in each slot, D. Empty means none."""
    generation_kw: list[Kw] = Field(default=[])
    """The solar forecast in each slot, G. Empty means none."""
    storage: Storage | None = None
    ev: Car | None = None
    appliances: list[Appliance] = Field(default=[], max_length=MAX_APPLIANCES)

    def misfits(self, slots: int) -> Iterator[tuple[str, str]]:
        """The place and the cause of whatever does not fit a day of this many slots."""
        for place, values in (("load_kw", self.load_kw), ("generation_kw", self.generation_kw)):
            if values and len(values) != slots:
                yield place, f"has {len(values)} values, but the day has {slots} slots"
        ends = {f"appliances[{number}].latest": each.latest for number, each in enumerate(self.appliances)}
        for place, end in ({"ev.departure": self.ev.departure if self.ev else 0} | ends).items():
            if end > slots:
                yield place, f"{end} is past the last of the {slots} slots"


class Customer(Household):
    id: CustomerId
    line: Name | None = None


class CommunityProblem(Schema):
    slot_minutes: Annotated[int, Field(strict=True, ge=1, le=1440), WHOLE] = 60
    buy_price: list[Price] = Field(min_length=1, max_length=MAX_SLOTS)
    """P^b. Its length is the number of slots."""
    sell_price: list[Price] = Field(default=[])
    """P^s. Empty means 0."""
    line_limit_kw: dict[Name, Limit] = Field(default={})
    """T^c, in both directions. A limit is one number, or one for each slot."""
    max_import_kw: Limit = None
    """T^u."""
    max_export_kw: Limit = None
    """-T^l."""
    price_band: tuple[Share, Share] = (0.25, 0.75)
    """Where P^l and P^u lie between the sell price (0) and the buy price (1)."""
    customers: list[Customer] = Field(default=[], max_length=MAX_CUSTOMERS)

    @property
    def slots(self) -> int:
        return len(self.buy_price)

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60

    @model_validator(mode="after")
    def _is_one_day(self) -> Self:
        if fault := next(self._faults(), None):
            raise ValueError(fault)
        return self

    def _faults(self) -> Iterator[str]:
        if self.price_band[0] > self.price_band[1]:
            yield "price_band: the lower share must come first"
        for name, count in Counter(str(customer.id) for customer in self.customers).items():
            if count > 1:
                yield f"customers: the id {name!r} is used {count} times"
        if self.slots * sum(3 + len(customer.appliances) for customer in self.customers) > MAX_DEVICE_SLOTS:
            yield f"customers: slots x (3 x customers + appliances) is above {MAX_DEVICE_SLOTS:,}"
        for place, values in self._series():
            if len(values) != self.slots:
                yield f"{place}: has {len(values)} values, but buy_price has {self.slots}"
        for index, customer in enumerate(self.customers):
            yield from (
                f"customers[{index}].{place}: {cause}" for place, cause in customer.misfits(self.slots)
            )

    def _series(self) -> Iterator[tuple[str, list[Any]]]:
        limits = {f"line_limit_kw.{line}": limit for line, limit in self.line_limit_kw.items()}
        limits |= {"max_import_kw": self.max_import_kw, "max_export_kw": self.max_export_kw}
        yield from ((place, limit) for place, limit in limits.items() if isinstance(limit, list))
        if self.sell_price:
            yield "sell_price", self.sell_price
