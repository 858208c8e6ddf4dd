"""What comes out of a slot. Energies are whole Wh, powers whole W, prices per kWh."""

from dataclasses import dataclass
from enum import IntEnum

from app.mechanisms.internal.values import State
from app.units import Floats, Ints


class Reason(IntEnum):
    """Why an order got what it got. The numbers are stored: add to them, never change them."""

    FILLED = 0
    SHARED = 1
    """Partly filled: it stood at the margin."""
    PRICED_OUT = 2
    NO_ROOM = 3
    """The connection, or the hub's supply, was used up."""
    NO_COUNTERPART = 4
    ABOVE_GRID_PRICE = 5
    BELOW_FEED_IN_PRICE = 6
    STORAGE_SHORT = 7
    BELOW_MINIMUM_POWER = 8
    GRID_CHEAPER = 9
    """k < u, so members did not trade."""
    NO_PRICE = 10
    SAFE_RULE = 11
    NOTHING_ASKED = 12


@dataclass(frozen=True)
class Quote:
    base_energy_wh: int
    """E_base."""
    base_price: float
    """B. NaN while the slot has no grid price."""
    supply_wh: int


@dataclass(frozen=True)
class Sales:
    """One entry per offer, made or standing, sorted by member."""

    member_id: Ints
    offered_wh: Ints
    """As the member made it, before any cut to what the storage holds."""
    ask: Floats
    price: Floats
    """What a sold kWh earns: the ask, and at least u."""
    sold_wh: Ints
    reason: Ints


@dataclass(frozen=True)
class Charges:
    """One entry per car, in the order of `Cars`. A car gets swap + traded + grid."""

    promised_wh: Ints
    """The promise as this slot found it after cuts and growth, this slot's energy included."""
    floor_wh: Ints
    bid_wh: Ints
    bid_price: Floats
    """The bid, made or automatic. NaN where there was none."""
    price: Floats
    """What a traded kWh costs: the bid, and at most k."""
    reason: Ints
    swap_wh: Ints
    """E^ST."""
    traded_wh: Ints
    """P^ET times tau."""
    grid_wh: Ints
    """P^Grid times tau, billed at k."""
    power_w: Ints
    """The setpoint: 0, or from `min_w` to `max_w`."""
    seconds: Ints
    """How long the setpoint runs: `Outlook.seconds_now`, or less for a last remainder."""
    fallback_w: Ints

    @property
    def energy_wh(self) -> Ints:
        return self.swap_wh + self.traded_wh + self.grid_wh


@dataclass(frozen=True)
class Hub:
    """What comes into the hub (import, renewables, discharge) is what goes out (cars, charge, export)."""

    import_wh: int
    """All that came in through the connection."""
    members_wh: int
    """The part of the import that members sold or swapped (`direct`). The rest is bought at k."""
    fed_in_wh: int
    """What homes fed into their areas for the operator, who earns u for it.

    Under `buffered` that is all they gave. Under `direct` it is what the hub's spare renewables displaced.
    """
    export_wh: int
    renewables_wh: int
    """Available, the curtailed part included."""
    curtailed_wh: int
    charge_wh: int
    discharge_wh: int
    procurement_wh: int
    """w_t: bought for the battery. While the battery is giving, it lessens the discharge."""
    offered_wh: int
    ask: float
    sold_wh: int
    """Of the hub's own offer."""
    peak_w: int
    """The highest import at any instant of the slot."""


@dataclass(frozen=True)
class Outcome:
    quote: Quote
    sales: Sales
    charges: Charges
    hub: Hub
    home_level_wh: Ints
    """After the slot, in the order of `Homes`."""
    state: State
