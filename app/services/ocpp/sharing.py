"""How much each connector may be told now, so that the site's limit holds while profiles change."""

from collections.abc import Sequence
from typing import NamedTuple


class Claim(NamedTuple):
    """One connector, in one stretch of time."""

    target_w: int
    """What the clearing gave it."""
    possible_w: int
    """What it may draw on the profiles that it has, or that are on their way."""
    min_w: int
    in_reach: bool
    ready: bool
    """This process can send it a profile now."""


class Share(NamedTuple):
    limit_w: int
    waits: bool
    """It gets more once others have come down."""


def share_out(claims: Sequence[Claim], budget_w: float, *, patient: bool) -> list[Share]:
    """A lower limit is always granted. A higher one only takes room that nobody can be using.

    While `patient`, it also waits for every lower limit that is still to be accepted.
    """
    due = _due_w(claims, budget_w)
    room_w = budget_w - sum(claim.possible_w for claim in claims)
    if patient and any(c.in_reach and c.possible_w > due_w for c, due_w in zip(claims, due, strict=True)):
        room_w = 0
    shares = []
    for claim, due_w in zip(claims, due, strict=True):
        limit_w = min(due_w, claim.possible_w)
        if claim.ready and 0 < due_w - limit_w <= room_w:
            room_w -= due_w - limit_w
            limit_w = due_w
        shares.append(Share(limit_w if limit_w >= claim.min_w else 0, waits=limit_w < due_w))
    return shares


def _due_w(claims: Sequence[Claim], budget_w: float) -> list[int]:
    """The targets, cut pro rata where connectors that are out of reach may take more than was left for them."""
    left_w = max(0, budget_w - sum(claim.possible_w for claim in claims if not claim.in_reach))
    wanted_w = sum(claim.target_w for claim in claims if claim.in_reach)
    if wanted_w <= left_w:
        return [claim.target_w for claim in claims]
    cut = [claim.target_w * int(left_w) // wanted_w if claim.in_reach else 0 for claim in claims]
    cut = [cut_w if cut_w >= claim.min_w else 0 for claim, cut_w in zip(claims, cut, strict=True)]
    spare_w = int(left_w) - sum(cut)
    due = []
    for claim, cut_w in zip(claims, cut, strict=True):
        more_w = min(claim.target_w, cut_w + spare_w)
        if not claim.in_reach:
            due.append(min(claim.target_w, claim.possible_w))
        elif more_w >= claim.min_w:
            spare_w -= more_w - cut_w
            due.append(more_w)
        else:
            due.append(0)
    return due
