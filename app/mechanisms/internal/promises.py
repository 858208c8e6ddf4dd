"""Making promises, and cutting them fairly when an outside event leaves no choice."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from app.mechanisms.internal import turns
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.flow import Flow
from app.mechanisms.internal.proofs import Blocks, blocks_fit, can_keep, can_recover, is_wide, relaxed
from app.mechanisms.internal.values import Cars, Outlook, Rules, SlotInputs
from app.units import Bools, Ints

# One call's effort is bounded by counting work, not time, so that the result is the same on every machine.
# What one call leaves to grow, the next slot takes up.
_FLOW_EFFORT = 1_000_000
_REHEARSAL_EFFORT = 100_000
_FAIR_ROUNDS = 8


def grow_promises(cars: Cars, ceiling_wh: Ints, outlook: Outlook, rules: Rules) -> Ints:
    """Each promise raised as far toward its ceiling as the limit alone allows, earlier sessions first."""
    return _grown(Fleet.of(cars, outlook, rules), ceiling_wh)


def cut_promises(cars: Cars, outlook: Outlook, rules: Rules) -> Ints:
    """The promises as they are if they can be kept. If not, the cars in a bottleneck keep equal shares."""
    return _cut(Fleet.of(cars, outlook, rules))


def renewed_fleet(inputs: SlotInputs) -> Fleet:
    """What is owed at the start of a slot, after cuts and growth."""
    fleet = Fleet.of(inputs.cars, inputs.outlook, inputs.rules)
    fleet = fleet.owing(_cut(fleet))
    return fleet.owing(_grown(fleet, inputs.cars.wanted_wh))


def _grown(fleet: Fleet, ceiling_wh: Ints) -> Ints:
    """Try the most that the flow allows. Where minimum powers forbid that, grow by rehearsal or in blocks."""
    owed_wh, reach_wh = fleet.owed_wh, fleet.reach_wh()
    ceiling_wh = np.maximum(np.minimum(ceiling_wh, reach_wh), owed_wh)
    if (ceiling_wh == owed_wh).all() or (owed_wh > reach_wh).any():
        return owed_wh
    if _suits_blocks(fleet, ceiling_wh):
        return _grown_in_blocks(fleet, ceiling_wh)
    best = fleet.owing(_grown_flow(relaxed(fleet), ceiling_wh))
    if best.is_divisible() or (best.owed_wh == owed_wh).all():
        return best.owed_wh
    is_on_trial = fleet.late or turns.is_small(best)
    if (blocks_fit(best) and not fleet.late) or (is_on_trial and _is_safe(best, best.owed_wh > owed_wh)):
        return best.owed_wh
    return _grown_by_trial(fleet, ceiling_wh) if is_on_trial else _grown_in_blocks(fleet, ceiling_wh)


def _suits_blocks(fleet: Fleet, ceiling_wh: Ints) -> bool:
    wanting = fleet.owing(ceiling_wh)
    if fleet.late or wanting.is_divisible():
        return False
    return not turns.is_small(fleet) or (is_wide(wanting) and blocks_fit(fleet))


def _grown_in_blocks(fleet: Fleet, ceiling_wh: Ints) -> Ints:
    blocks, owed_wh = Blocks.of(fleet.owing(ceiling_wh)), fleet.owed_wh
    flow = blocks.flow().owing(blocks.padded(owed_wh))
    if flow.shortage().missing_wh:
        return owed_wh
    return np.clip(blocks.delivered(_grown_flow(flow, blocks.padded(ceiling_wh))), owed_wh, ceiling_wh)


def _grown_flow(flow: Flow, ceiling_wh: Ints) -> Ints:
    """Each round fills the cars, in order, up to the one that makes another stretch of slots tight."""
    for _ in range(max(_FLOW_EFFORT // (4 * len(ceiling_wh) + 20 * len(flow.room_wh)), 2)):
        shortage = flow.shortage()
        growing = np.flatnonzero((flow.owed_wh < ceiling_wh) & ~shortage.blocked)
        if shortage.missing_wh or not len(growing):
            break
        flow = _filled_in_order(flow, growing, ceiling_wh)
        if (flow.owed_wh[growing] == ceiling_wh[growing]).all():
            break
    return flow.owed_wh


def _filled_in_order(flow: Flow, growing: Ints, ceiling_wh: Ints) -> Flow:
    def filled(count: int) -> Flow:
        owed_wh = flow.owed_wh.copy()
        owed_wh[growing[:count]] = ceiling_wh[growing[:count]]
        return flow.owing(owed_wh)

    if not filled(len(growing)).shortage().missing_wh:
        return filled(len(growing))
    count = bisect_left(range(len(growing)), True, lo=1, key=lambda n: filled(n).shortage().missing_wh > 0)
    overfull = filled(count)
    owed_wh = overfull.owed_wh.copy()
    owed_wh[growing[count - 1]] -= overfull.shortage().missing_wh
    return flow.owing(owed_wh)


def _grown_by_trial(fleet: Fleet, ceiling_wh: Ints) -> Ints:
    """One car at a time, bisect for the highest promise that a rehearsal keeps."""
    effort = 0
    for car in np.flatnonzero(fleet.owed_wh < ceiling_wh):

        def raised(promise_wh: int, fleet: Fleet = fleet, car: np.intp = car) -> Fleet:
            owed_wh = fleet.owed_wh.copy()
            owed_wh[car] = promise_wh
            return fleet.owing(owed_wh)

        def holds(promise_wh: int, fleet: Fleet = fleet) -> bool:
            nonlocal effort
            trial = raised(promise_wh)
            effort += turns.car_slots(trial) + 200
            return _is_safe(trial, trial.owed_wh > fleet.owed_wh)

        low_wh = int(fleet.owed_wh[car])
        high_wh = int(ceiling_wh[car]) - relaxed(raised(ceiling_wh[car])).shortage().missing_wh
        if high_wh > low_wh and holds(high_wh):
            fleet = raised(high_wh)
        elif high_wh > low_wh + 1 and holds(low_wh + 1):
            fleet = raised(_last_true(holds, low_wh + 1, high_wh))
        if effort > _REHEARSAL_EFFORT:
            break
    return fleet.owed_wh


def _is_safe(fleet: Fleet, grown: Bools) -> bool:
    """Whether grown promises can be kept, with a reserve where unlike chargers take turns.

    Such turns fit together like a puzzle, which a car that leaves early can upset. One slot at the highest
    minimum power is held back so that another arrangement is at hand.
    """
    owed = fleet.owed_wh > 0
    if not can_keep(fleet):
        return False
    if fleet.late or not (np.ptp(fleet.min_wh[owed]) or np.ptp(fleet.max_wh[owed])) or blocks_fit(fleet):
        return True
    padded_wh = np.minimum(fleet.owed_wh + fleet.min_wh[owed].max(), turns.alone_wh(fleet, first_slot=0))
    return can_keep(fleet.owing(np.where(grown, padded_wh, fleet.owed_wh)))


def _cut(fleet: Fleet) -> Ints:
    """Equal shares by the flow, scaled down until minimum powers fit too. What is then free is handed back."""
    if can_recover(fleet):
        return fleet.owed_wh
    flow = relaxed(fleet)
    fair = fleet.owing(_cut_flow(flow))
    if not can_keep(fair):
        fair_wh, parts = fair.owed_wh, int(fair.owed_wh.max())
        kept = _last_true(lambda part: can_keep(fleet.owing(fair_wh * part // parts)), 0, parts)
        fair = fleet.owing(_grown(fleet.owing(fair_wh * kept // parts), fair_wh))
    return _grown(fair, flow.owed_wh)


def _cut_flow(flow: Flow) -> Ints:
    """Raise everyone's share from nothing, in step. Cars stop when their bottleneck fills; the rest go on."""
    promised_wh = flow.owed_wh
    parts = int(promised_wh.max(initial=0))
    kept_wh, rising = np.zeros_like(promised_wh), promised_wh > 0
    for _ in range(_FAIR_ROUNDS):

        def at(part: int, kept_wh: Ints = kept_wh, rising: Bools = rising) -> Flow:
            return flow.owing(np.where(rising, promised_wh * part // max(parts, 1), kept_wh))

        if not at(parts).shortage().missing_wh:
            return at(parts).owed_wh
        part = _last_true(lambda part: not at(part).shortage().missing_wh, 0, parts)
        kept_wh, rising = at(part).owed_wh, rising & ~at(part + 1).shortage().blocked
    return kept_wh


def _last_true(test: Callable[[int], bool], low: int, high: int) -> int:
    """Bisect between a value that passes and one that fails. The result has always passed."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if test(middle) else (low, middle)
    return low
