"""Finds choices and premiums from which no car wants to move and no micro-grid is oversold.

Cars are indivisible, so premiums that fill every scarce micro-grid exactly need not exist. The search looks
for them first. Failing that an auction, which always ends, finds premiums that leave some energy unsold. In a tiny
game, every way to place the cars is tried before such an end is accepted.
"""

import math
from itertools import product

import numpy as np

from app.mechanisms.routing.auction import RESTLESS, auction
from app.mechanisms.routing.game import AWAY, Game
from app.mechanisms.routing.leftovers import sell_leftovers
from app.mechanisms.routing.opening import opening
from app.mechanisms.routing.standing import Standing, at_premiums, fitted

_MAX_ATTEMPTS, _ROUNDS = 15, 12
_AUCTION_ROUNDS = 800  # No further attempt starts after so many. Counted, not timed, so results repeat.
_FULL_ENOUGH = 0.995
_MAX_PLACEMENTS = 256
_CONTENT = 0.99  # The share of the tolerance that an exact equilibrium may use up.


def equilibrium(game: Game) -> Standing:
    """The same game gives the same answer: cars and micro-grids should come in a canonical order."""
    if not np.isfinite(game.travel).any():
        nobody = np.full(len(game.travel), AWAY)
        return Standing(game, nobody, np.zeros(len(nobody)), np.zeros_like(game.excess_kwh))
    found = _search(game)
    if _least_fill(found) >= _FULL_ENOUGH:
        return found
    return min(_exact_equilibria(found), key=Standing.max_gain, default=found)


def _search(game: Game) -> Standing:
    restless = RESTLESS * game.tolerance
    turns = np.random.default_rng(0)
    choice, price = opening(game)
    split_premium = np.maximum(price - game.cost_price - game.slope * game.excess_kwh, 0)
    standing = fitted(game, choice, price)
    # In a small game one car matters more, and another attempt costs less.
    attempts = min(max(10_000 // game.travel.size, 2), _MAX_ATTEMPTS)
    rounds_left = _AUCTION_ROUNDS
    found: list[Standing] = []
    for attempt in range(attempts):
        for _ in range(_ROUNDS):
            movers = np.flatnonzero(standing.gain > restless)
            if not len(movers):
                return standing
            keenness = standing.gain[movers] * turns.random(len(movers))
            # Leaving some out breaks the cycles that cars moving in step fall into.
            movers = movers[np.argsort(-keenness)][: 1 + turns.integers(len(movers))]
            standing = fitted(game, standing.after_moves(movers), standing.price)
        # An auction only raises premiums, so it starts below those of the split game.
        lowest = np.maximum(split_premium - 0.003 * 2 ** (attempt % 5) * game.cars.energy_value, 0)
        ended, rounds = auction(at_premiums(game, standing.choice, lowest, standing.price))
        found.append(sell_leftovers(ended))
        rounds_left -= rounds
        if _least_fill(found[-1]) >= _FULL_ENOUGH or rounds_left <= 0:
            break
    return max(found, key=_least_fill)


def _exact_equilibria(near: Standing) -> list[Standing]:
    """All in which only full micro-grids ask a premium; none if the game is too large to try every placement."""
    game = near.game
    # A place is no choice for a car that would not go there even to be its only customer.
    pays = game.entry(game.cost_price)[1] > 0
    if math.prod((pays.sum(axis=1) + 1).tolist()) > _MAX_PLACEMENTS:
        return []
    placements = product(*([AWAY, *np.flatnonzero(places)] for places in pays))
    standings = (fitted(game, np.array(choice), near.price) for choice in placements)
    return [standing for standing in standings if standing.max_gain() <= _CONTENT * game.tolerance]


def _least_fill(standing: Standing) -> float:
    """The share sold of the emptiest micro-grid that asks a premium."""
    return float((standing.load_kwh / standing.game.excess_kwh).min(where=standing.premium > 0, initial=1))
