"""Sells what an auction leaves at micro-grids that ask a premium, without giving any car cause to move."""

import numpy as np

from app.mechanisms.routing.standing import Standing, at_prices, fitted, within_excess
from app.units import Floats

# As shares of the game's tolerance: what a car may be left to gain after each of the two steps.
_AFTER_CUTS, _AFTER_TOP_UP = 0.8, 0.9
_CUTS, _BISECTIONS, _MAX_STEPS = 4, 10, 40


def sell_leftovers(standing: Standing) -> Standing:
    floor = fitted(standing.game, standing.choice, standing.price).price
    for _ in range(_CUTS):
        # A cut leaves a micro-grid's own cars better off, which makes room for cuts elsewhere.
        price = _lowest_prices(standing, floor)
        standing = within_excess(at_prices(standing.game, standing.choice, price))
    return _topped_up(standing)


def _lowest_prices(standing: Standing, floor: Floats) -> Floats:
    """The lowest prices, from `floor` up, that tempt no car from elsewhere (Dinkelbach's iteration)."""
    game = standing.game
    to_beat = np.zeros_like(game.travel) + (standing.utility + _AFTER_CUTS * game.tolerance)[:, None]
    to_beat[standing.charging, standing.choice[standing.charging]] = np.inf
    price = floor
    for _ in range(_MAX_STEPS):
        energy, utility = game.entry(price)
        temptation = utility - to_beat
        if temptation.max() < 0.01 * game.tolerance:
            return np.minimum(price, standing.price)
        price = price + (temptation / np.maximum(energy, 1e-12)).max(axis=0, initial=0)
    return standing.price


def _topped_up(standing: Standing) -> Standing:
    """Hand out the rest at the same prices: near its best amount, a car hardly minds a little more."""
    game = standing.game
    welcome = _welcome_kwh(standing)
    # The load's part of the price grows at the premium's expense, so the premium bounds the top-up too.
    unsold = np.minimum(
        game.excess_kwh - standing.load_kwh, standing.premium / np.maximum(game.slope, 1e-100)
    )
    takers = game.total_by_microgrid(standing.choice, welcome)
    extra = np.minimum(unsold, takers)
    energy = standing.energy_kwh + welcome * (extra / np.maximum(takers, 1e-100))[standing.choice]
    premium = standing.premium - game.slope * extra
    premium[premium < 1e-9 * game.cars.energy_value] = 0
    return within_excess(Standing(game, standing.choice, energy, premium))


def _welcome_kwh(standing: Standing) -> Floats:
    """The most that each car can be given on top and still have next to nothing to gain."""
    game, charging = standing.game, standing.charging
    cars, places = game.cars[charging], standing.choice[charging]
    elsewhere = standing.options[charging].max(axis=1) + game.travel[charging, places]
    low, high = standing.energy_kwh[charging], cars.room_kwh
    for _ in range(_BISECTIONS):
        energy = (low + high) / 2
        best = np.maximum(standing.best_in_place(energy), elsewhere)
        gain = best - (cars.worth(energy) - standing.price[places] * energy)
        content = gain <= _AFTER_TOP_UP * game.tolerance
        low, high = np.where(content, energy, low), np.where(content, high, energy)
    welcome = np.zeros_like(standing.energy_kwh)
    welcome[charging] = low - standing.energy_kwh[charging]
    return welcome
