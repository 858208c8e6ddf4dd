"""A first guess at who goes where, from the game in which a car may split itself among micro-grids.

That game's prices minimise a convex function of one variable a micro-grid, so they cost a few dozen passes
over the cars however many there are. Choices are softened by a temperature that falls towards 0.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.routing.game import AWAY, Game
from app.units import Floats, Ints

_STAGES, _STEPS_PER_STAGE, _HALVINGS = 6, 25, 12
_COOLING = 0.2


@dataclass(frozen=True)
class _Split:
    """The split game at some prices."""

    price: Floats
    dual: float
    share: Floats
    """By car and micro-grid; the rest of each car stays away."""
    energy_kwh: Floats
    unsold_kwh: Floats
    """The dual's gradient: what a micro-grid would sell at its price, less what is asked of it."""


def opening(game: Game) -> tuple[Ints, Floats]:
    """A choice for every car and a price for every micro-grid, close to an equilibrium."""
    temperature = 0.02 * game.cars.energy_value * float(game.cars.capacity_kwh.mean())
    price = np.maximum(game.cost_price, game.cars.energy_value / 2)
    for _ in range(_STAGES):
        split = _minimise(game, price, temperature)
        price, temperature = split.price, temperature * _COOLING
    return _whole_cars(split), price


def _minimise(game: Game, price: Floats, temperature: float) -> _Split:
    split = _split(game, price, temperature)
    for _ in range(_STEPS_PER_STAGE):
        step = _newton_step(game, split, temperature)
        if -step @ split.unsold_kwh < 1e-3 * temperature:
            break
        for _ in range(_HALVINGS):
            trial = _split(game, np.maximum(split.price + step, game.cost_price), temperature)
            if trial.dual < split.dual:
                break
            step = step / 3
        else:
            break
        split = trial
    return split


def _split(game: Game, price: Floats, temperature: float) -> _Split:
    cars = game.cars.as_column
    energy = cars.demand_kwh(price, game.slope)
    surplus = cars.worth(energy) - (price + game.slope * energy / 2) * energy - game.travel
    best = surplus.max(axis=1, keepdims=True, initial=0)
    # Exponents are floored because numbers that underflow are very slow to work with.
    weight = np.exp(np.maximum((surplus - best) / temperature, -60))
    total = weight.sum(axis=1, keepdims=True) + np.exp(-best / temperature)
    share = weight / total
    margin = price - game.cost_price
    supply = np.divide(
        margin, game.slope, out=game.excess_kwh.copy(), where=margin < game.slope * game.excess_kwh
    )
    dual = (best + temperature * np.log(total)).sum() + (margin - game.slope * supply / 2) @ supply
    return _Split(price, float(dual), share, energy, supply - (share * energy).sum(axis=0))


def _newton_step(game: Game, split: _Split, temperature: float) -> Floats:
    asked = split.share * split.energy_kwh
    give = split.share * game.cars.as_column.elasticity(split.energy_kwh, game.slope)
    curvature = (give + asked * split.energy_kwh / temperature).sum(axis=0)
    filling = split.price - game.cost_price < game.slope * game.excess_kwh
    curvature[filling] += 1 / game.slope[filling]
    # Where the dual is flat, this keeps a step within a quarter of the range of prices.
    curvature += (4 * np.abs(split.unsold_kwh) + 1e-9 * game.excess_kwh) / game.cars.energy_value
    hessian = np.diag(curvature * (1 + 1e-10)) - asked.T @ asked / temperature
    free = (split.price > game.cost_price) | (split.unsold_kwh < 0)
    step = np.zeros_like(split.price)
    step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], split.unsold_kwh[free])
    return step


def _whole_cars(split: _Split) -> Ints:
    """Send each car to one place. Split cars carry their rounding to the next, so equal cars spread out."""
    share = np.column_stack([split.share, 1 - split.share.sum(axis=1)])
    choice = share.argmax(axis=1)
    owed = np.zeros(share.shape[1])
    for car in np.flatnonzero(share.max(axis=1) < 1 - 1e-6):
        owed += share[car]
        choice[car] = np.where(share[car] > 1e-7, owed, -np.inf).argmax()
        owed[choice[car]] -= 1
    return np.where(choice == len(split.price), AWAY, choice)
