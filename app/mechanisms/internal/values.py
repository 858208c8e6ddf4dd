"""What goes into a slot. Energies are whole Wh at the plug, powers whole W, prices per kWh.

Each group of arrays has one entry per car, home or order, sorted by its first field.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from app.units import Bools, Floats, Ints


@dataclass(frozen=True)
class Battery:
    capacity_wh: int
    power_w: int
    efficiency: float = 1.0
    """Applies each way."""
    wear_price: float = 0.0
    """What the planner counts for each kWh that the battery gives."""


@dataclass(frozen=True)
class Rules:
    slot_minutes: int = 15
    delivery: Literal["direct", "buffered"] = "direct"
    strategy: Literal["published", "planner"] = "planner"
    battery: Battery | None = None
    balance_weight: float = 0.01
    trickle_w: int = 0
    hub_ask_share: float = 0.5
    """Under `published`, where the hub's own offer stands between u (0) and k (1)."""
    base_price_rule: Literal["marginal", "mean"] = "marginal"
    lookahead_slots: int = 4
    """W."""
    peak_price: float = 0.0
    """Per kW of the month's highest import."""


@dataclass(frozen=True)
class Cars:
    """The plugged-in cars that still want energy. A lower session id plugged in earlier."""

    session_id: Ints
    member_id: Ints
    wanted_wh: Ints
    """d: what the car has still to get."""
    promised_wh: Ints
    """The part of `wanted_wh` that is promised."""
    seconds_left: Ints
    """From the start of this slot to the departure; negative once it has passed."""
    max_w: Ints
    min_w: Ints
    swap_w: Ints
    """s, for automatic bids."""
    charge_now: Bools
    """Wants its energy as soon as there is room, at up to k."""

    def __len__(self) -> int:
        return len(self.session_id)

    @cached_property
    def by_slack(self) -> Ints:
        """The cars' indexes, starting with the one that can least afford to wait."""
        slack_seconds = self.seconds_left - self.wanted_wh * 3600 / np.maximum(self.max_w, 1)
        return np.argsort(slack_seconds, kind="stable")


@dataclass(frozen=True)
class Homes:
    """The members that have storage."""

    member_id: Ints
    area: Ints
    """An index into `State.area_wh`."""
    level_wh: Ints
    standing: Bools
    """Has a standing offer, which applies unless the member has an offer of its own for the slot."""
    reserve_wh: Ints
    """What the standing offer keeps."""
    max_w: Ints
    """The most that the standing offer gives."""
    ask_share: Floats
    """Where the standing offer asks between u (0) and k (1). NaN: the strategy's own rule."""
    min_price: Floats
    """The standing offer never asks less. NaN: none."""

    def __len__(self) -> int:
        return len(self.member_id)


@dataclass(frozen=True)
class Offers:
    """Offers made for this slot. Every seller is in `Homes`."""

    member_id: Ints
    energy_wh: Ints
    price: Floats


@dataclass(frozen=True)
class Bids:
    """Bids made for this slot. Every bidder is in `Cars`."""

    session_id: Ints
    energy_wh: Ints
    price: Floats
    swap_wh: Ints


@dataclass(frozen=True)
class Outlook:
    """What is known of this slot (index 0) and the coming ones: past every departure, and a day at least."""

    limit_w: Ints
    """The import limit, less what is reserved for chargers that are out of reach."""
    wholesale_price: Floats
    """Before factor and fee. NaN where unknown."""
    grid_price: Floats
    """k. NaN where unknown."""
    feed_in_price: Floats
    """u."""
    renewables_w: Floats
    """r. NaN where unknown; for this slot that counts as 0."""
    minute_of_week: Ints
    """Local time of each slot's start, from Monday 00:00."""
    seconds_now: int
    """What is left of this slot: all of it, unless it is cleared late."""


@dataclass(frozen=True)
class State:
    """What one slot hands to the next."""

    battery_wh: int
    """z."""
    area_wh: Ints
    """x: taken from each area since local midnight."""
    month_peak_w: int = 0
    """The highest import so far in the local month."""
    iterates: Floats = field(default_factory=lambda: np.zeros(0))
    """Algorithm 3's iterates for the coming slots. Empty at first."""


@dataclass(frozen=True)
class SlotInputs:
    rules: Rules
    outlook: Outlook
    state: State
    cars: Cars
    homes: Homes
    offers: Offers
    bids: Bids
