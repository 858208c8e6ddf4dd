"""Lets cars move, and raises the premiums of oversold micro-grids, until neither is called for.

Moves raise the game's potential, so they end. Premiums only rise, by a least step that grows, and nobody buys
above `energy_value`, so raises end too.
"""

import numpy as np

from app.mechanisms.routing.standing import Standing, at_premiums, at_prices, within_excess
from app.units import Bools, Floats, Ints

# As shares of the game's tolerance: the gain at which a car moves, and at which it leaves an oversold place.
RESTLESS, _OUTBID = 0.7, 0.2
_LEAST_RAISE, _RAISE_GROWTH = 1e-7, 1.02
_RAISES_PER_WAR = 6


def auction(standing: Standing) -> tuple[Standing, int]:
    """Where the auction ends, and the rounds that it took."""
    game = standing.game
    history: list[Bools] = []
    rounds = 0
    while True:
        rounds += 1
        oversold = standing.load_kwh > game.excess_kwh * (1 + 1e-9)
        movers = _movers(standing, oversold)
        if len(movers):
            standing = at_premiums(game, standing.after_moves(movers), standing.premium, standing.price)
            continue
        if not oversold.any():
            return within_excess(standing), rounds
        history.append(oversold)
        if len(history) % _RAISES_PER_WAR:
            step = _raise_each(standing, oversold)
        else:
            rivals = np.any(history[-max(_RAISES_PER_WAR, 2 * len(oversold)) :], axis=0)
            step = _raise_together(standing, oversold, rivals)
        least = _LEAST_RAISE * game.cars.energy_value * _RAISE_GROWTH ** len(history)
        standing = at_prices(game, standing.choice, standing.price + np.maximum(step, least * oversold))


def _movers(standing: Standing, oversold: Bools) -> Ints:
    """The cars whose turn it is to move, the keenest first. Oversold micro-grids are relieved first."""
    needed = np.where(np.append(oversold, False)[standing.choice], _OUTBID, np.inf)
    movers = np.flatnonzero(
        standing.gain > (needed if oversold.any() else RESTLESS) * standing.game.tolerance
    )
    return movers[np.argsort(-standing.gain[movers], kind="stable")]


def _raise_each(standing: Standing, oversold: Bools) -> Floats:
    """Raise a price until the load fits or the least attached car leaves, whichever comes first."""
    return np.where(oversold, np.minimum(_to_fit(standing), _bearable(standing, standing.gain)), 0)


def _raise_together(standing: Standing, oversold: Bools, rivals: Bools) -> Floats:
    """Cut short a price war, in which micro-grids pass a car back and forth at small raises."""
    gain_outside = standing.options[:, np.append(~rivals, True)].max(axis=1) - standing.utility
    step = min(_to_fit(standing)[oversold].min() / 2, _bearable(standing, gain_outside)[rivals].min())
    return np.where(rivals, max(float(step), 0), 0)


def _to_fit(standing: Standing) -> Floats:
    """To first order, the raise that would shrink each micro-grid's load to its excess."""
    game = standing.game
    give = game.cars.elasticity(standing.energy_kwh, game.slope[standing.choice])
    total_give = game.total_by_microgrid(standing.choice, give)
    return (standing.load_kwh - game.excess_kwh) / np.maximum(total_give, 1e-12)


def _bearable(standing: Standing, gain: Floats) -> Floats:
    """The raise at which each micro-grid's least attached car has just enough to gain to be outbid."""
    cars = standing.charging
    leaving_gain = (_OUTBID + RESTLESS) / 2 * standing.game.tolerance
    step = np.full_like(standing.price, np.inf)
    by_car = (leaving_gain - gain[cars]) / np.maximum(standing.energy_kwh[cars], 1e-12)
    np.minimum.at(step, standing.choice[cars], by_car)
    return step
