"""What a slot of the internal market costs and earns, given what the meters showed."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from app.mechanisms.money import Line
from app.units import cost_of

ZERO = Decimal(0)

# Which way each kind of line moves energy. A swap comes from the member's own home, so it counts only where
# the home and the car disagree. A sale's shortfall is already missing from the sale.
_TAKEN = {"purchase": 1, "grid": 1, "excess": 1, "swap_shortfall": 1, "sale": -1, "swap_unused": -1}
_BOUGHT = {"import": 1, "export": -1}


class Prices(NamedTuple):
    grid: Decimal
    """k."""
    feed_in: Decimal
    """u."""


class Charge(NamedTuple):
    """One car's slot. Whatever it drew beyond its swap and its trade came from the grid."""

    member_id: int
    session_id: int
    dispatched_wh: int
    swap_wh: int
    traded_wh: int
    price: Decimal | None
    drawn_wh: int


class Delivery(NamedTuple):
    """One home's slot: what it owed the market, and what its meter shows (None without one)."""

    member_id: int
    sold_wh: int
    price: Decimal | None
    swap_wh: int
    given_wh: int | None


def driver_lines(charge: Charge, prices: Prices) -> Iterator[Line]:
    """A driver pays for drawn energy only, cheapest part first, and k for any excess."""
    member, session = charge.member_id, charge.session_id
    grid_wh = charge.dispatched_wh - charge.swap_wh - charge.traded_wh
    parts = [
        ("swap", charge.swap_wh, ZERO, prices.grid - prices.feed_in),  # It forgoes u on the home's energy.
        ("purchase", charge.traded_wh, charge.price or ZERO, prices.grid - (charge.price or ZERO)),
        ("grid", grid_wh, prices.grid, ZERO),
    ]
    left_wh = charge.drawn_wh
    for kind, part_wh, price, saved in sorted(parts, key=lambda part: part[2]):
        drawn_wh = min(part_wh, left_wh)
        left_wh -= drawn_wh
        if drawn_wh:
            amount = -cost_of(drawn_wh, price)
            yield Line("member", member, session, kind, drawn_wh, price, amount, cost_of(drawn_wh, saved))
    if left_wh:
        yield Line("member", member, session, "excess", left_wh, prices.grid, -cost_of(left_wh, prices.grid))


def seller_lines(home: Delivery, swapped_wh: int, prices: Prices) -> Iterator[Line]:
    """A seller earns its price on what it delivered, and pays the extra cost of replacing the rest at k.

    Of its swap, the home owes only `swapped_wh`, which its cars took. What it gave beyond that was fed in.
    """
    price = home.price or ZERO
    given_wh = home.sold_wh + home.swap_wh if home.given_wh is None else home.given_wh
    lacking_wh = max(0, home.sold_wh + swapped_wh - given_wh)
    if (unused_wh := min(given_wh - home.sold_wh, home.swap_wh) - swapped_wh) > 0:
        amount = cost_of(unused_wh, prices.feed_in)
        yield Line("member", home.member_id, None, "swap_unused", unused_wh, prices.feed_in, amount)
    unsold_wh = min(lacking_wh, home.sold_wh)
    if sold_wh := home.sold_wh - unsold_wh:
        saving = cost_of(sold_wh, price - prices.feed_in)
        yield Line("member", home.member_id, None, "sale", sold_wh, price, cost_of(sold_wh, price), saving)
    for kind, short_wh, extra in (
        ("sale_shortfall", unsold_wh, max(prices.grid - price, ZERO)),
        ("swap_shortfall", lacking_wh - unsold_wh, max(prices.grid, ZERO)),
    ):
        if short_wh:
            amount = -cost_of(short_wh, extra)
            yield Line("member", home.member_id, None, kind, short_wh, extra, amount, amount)


def grid_lines(bought_wh: int, fed_in_wh: int, prices: Prices) -> Iterator[Line]:
    """The hub buys at k, or exports at u when `bought_wh` is negative. Homes' feed-in for the operator earns u."""
    if bought_wh > 0:
        yield Line("grid", None, None, "import", bought_wh, prices.grid, cost_of(bought_wh, prices.grid))
    for kind, energy_wh in (("export", -bought_wh), ("feed_in", fed_in_wh)):
        if energy_wh > 0:
            yield Line(
                "grid", None, None, kind, energy_wh, prices.feed_in, -cost_of(energy_wh, prices.feed_in)
            )


def net_taken_wh(lines: Iterable[Line]) -> int:
    """What the cars in these lines drew, less what the homes delivered."""
    return sum(_TAKEN.get(line.kind, 0) * line.energy_wh for line in lines)


def net_bought_wh(lines: Iterable[Line]) -> int:
    """What these lines bought from the grid, less what they exported."""
    return sum(_BOUGHT.get(line.kind, 0) * line.energy_wh for line in lines)
