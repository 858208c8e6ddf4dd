"""The money of a live day, in whole billionths: a watt-hour times a price of six decimals.

Each slot pays for its planned energy, with community energy at the middle price, so every slot balances by
itself. Three kinds of payment, each adding up to 0 or to a true cost, do the rest: what strays from the plan,
what a re-plan changes, and the share that turns the day's slots into the fair bill.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from app.mechanisms.community.bills import apportion
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.live.values import Version
from app.mechanisms.money import Line
from app.units import Ints, cost_of, to_price

BILLION = 1_000_000_000


def to_amount(billionths: int) -> Decimal:
    return Decimal(billionths).scaleb(-9)


def to_billionths(amount: Decimal | float) -> int:
    return round(amount * BILLION)


def slot_lines(
    member_ids: Sequence[int], planned_wh: Ints, metered_wh: Ints, buy: Decimal, sell: Decimal
) -> Iterator[Line]:
    """The members' lines and the grid's, which add up to 0."""
    middle = _middle(buy, sell)
    for member_id, net_wh, shared_wh in zip(
        member_ids, planned_wh.tolist(), _shared_wh(planned_wh, sell <= buy).tolist(), strict=True
    ):
        side, grid_price = ("bought", buy) if net_wh > 0 else ("sold", sell)
        for source, energy_wh, price in (
            ("community", shared_wh, middle),
            ("grid", net_wh - shared_wh, grid_price),
        ):
            if energy_wh:
                yield Line(
                    "member",
                    member_id,
                    None,
                    f"{source}_{side}",
                    abs(energy_wh),
                    price,
                    -cost_of(energy_wh, price),
                )
    charges = _deviation_charges(planned_wh, metered_wh, buy, sell)
    for member_id, more_wh, charge in zip(
        member_ids, (metered_wh - planned_wh).tolist(), charges, strict=True
    ):
        if more_wh:
            kind = "above_plan" if more_wh > 0 else "below_plan"
            yield Line("member", member_id, None, kind, abs(more_wh), None, -to_amount(charge))
    import_wh, export_wh = _exchange_wh(metered_wh, sell <= buy)
    if import_wh:
        yield Line("grid", None, None, "import", import_wh, buy, cost_of(import_wh, buy))
    if export_wh:
        yield Line("grid", None, None, "export", export_wh, sell, -cost_of(export_wh, sell))


def planned_costs(version: Version, member_ids: Sequence[int], grid: Grid, first: int) -> list[int]:
    """What each member's slots come to from `first` on if all keep to the plan, and their car's wear."""
    hours, nothing = version.terms.hours, np.zeros(version.terms.slots, dtype=np.int64)
    courses = [version.courses.get(member_id) for member_id in member_ids]
    planned_wh = np.array([course.planned_wh(hours) if course else nothing for course in courses])
    # Python's integers, because a day at a large price can pass 64 bits.
    costs = np.array(
        [to_billionths(course.wear(first, hours)) if course else 0 for course in courses], dtype=object
    )
    for slot in range(first, version.terms.slots if courses else 0):
        buy, sell, net_wh = (
            to_price(grid.buy_price[slot]),
            to_price(grid.sell_price[slot]),
            planned_wh[:, slot],
        )
        shared_wh = _shared_wh(net_wh, sell <= buy)
        costs += shared_wh.astype(object) * _millionths(_middle(buy, sell)) + _at_grid_prices(
            net_wh - shared_wh, buy, sell
        )
    return [int(cost) for cost in costs]


def replan_payments(
    before: Version, after: Version, own_cost: set[int], payers: set[int], used_kwh: Mapping[int, float]
) -> dict[int, int]:
    """Owed to each member, so that a re-plan changes no bill but those of `own_cost` and `payers`.

    The members in `own_cost` pay for their own new plan. What the others' plans now cost more or less goes to
    `payers` by how far their plans moved, or with no payers to everyone by consumption.
    """
    member_ids, hours, first = list(after.courses), after.terms.hours, after.first
    old, new = (planned_costs(version, member_ids, after.terms.grid, first) for version in (before, after))
    owed = [
        0 if member_id in own_cost else is_ - was
        for member_id, was, is_ in zip(member_ids, old, new, strict=True)
    ]

    def weight(member_id: int) -> float:
        if not payers:
            return used_kwh[member_id]
        was_wh = before.courses[member_id].planned_wh(hours) if member_id in before.courses else 0
        moved_wh = np.abs(after.courses[member_id].planned_wh(hours) - was_wh)[first:].sum()
        return float(moved_wh + 1) * (member_id in payers)

    paid = apportion(sum(owed), np.array([weight(member_id) for member_id in member_ids]))
    return {
        member_id: gets - pays
        for member_id, gets, pays in zip(member_ids, owed, paid, strict=True)
        if gets != pays
    }


def _deviation_charges(planned_wh: Ints, metered_wh: Ints, buy: Decimal, sell: Decimal) -> list[int]:
    """Those who stray pay, between them, exactly what that adds to the community's bill.

    Each is first charged at grid prices. That is never too little, and the rest goes back by how far each strayed.
    """
    if sell > buy:
        return list(_at_grid_prices(metered_wh, buy, sell) - _at_grid_prices(planned_wh, buy, sell))
    more_wh = metered_wh - planned_wh
    charges = _at_grid_prices(more_wh, buy, sell)
    metered, planned = _at_grid_prices(np.array([metered_wh.sum(), planned_wh.sum()]), buy, sell)
    refunds = apportion(int(charges.sum()) - (metered - planned), np.abs(more_wh).astype(np.float64))
    return [charge - refund for charge, refund in zip(charges, refunds, strict=True)]


def _shared_wh(net_wh: Ints, shared: bool) -> Ints:
    """The part of each net energy that stays in the community: pro rata, and adding up to 0."""
    need_wh, surplus_wh = np.maximum(net_wh, 0), np.maximum(-net_wh, 0)
    met_wh = min(need_wh.sum(), surplus_wh.sum()) * shared
    bought, sold = (
        np.diff(np.rint(side.cumsum() / max(side.sum(), 1) * met_wh), prepend=0)
        for side in (need_wh, surplus_wh)
    )
    return np.asarray(bought - sold, dtype=np.int64)


def _exchange_wh(net_wh: Ints, shared: bool) -> tuple[int, int]:
    flows_wh = net_wh.sum(keepdims=True) if shared else net_wh
    return int(np.maximum(flows_wh, 0).sum()), int(np.maximum(-flows_wh, 0).sum())


def _at_grid_prices(net_wh: Ints, buy: Decimal, sell: Decimal) -> np.ndarray:
    return np.asarray(
        net_wh.astype(object) * np.where(net_wh > 0, _millionths(buy), _millionths(sell)).astype(object)
    )


def _middle(buy: Decimal, sell: Decimal) -> Decimal:
    return ((buy + sell) / 2).quantize(Decimal("0.000001"))


def _millionths(price: Decimal) -> int:
    return int(price.scaleb(6))
