"""Where the game stands once every car has chosen a place: amounts, prices, and who would rather move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.mechanisms.routing.game import AWAY, Game
from app.units import Floats, Ints

# Loads aim this far below the excess, so that no order of summing them can pass it.
_FULL = 1 - 1e-12
_NEWTON_STEPS, _MAX_STEPS = 10, 120


@dataclass(frozen=True)
class Standing:
    game: Game
    choice: Ints
    """Each car's micro-grid, or AWAY."""
    energy_kwh: Floats
    premium: Floats

    @cached_property
    def load_kwh(self) -> Floats:
        return self.game.total_by_microgrid(self.choice, self.energy_kwh)

    @cached_property
    def price(self) -> Floats:
        return self.game.cost_price + self.game.slope * self.load_kwh + self.premium

    @cached_property
    def charging(self) -> Ints:
        """The cars that chose a micro-grid."""
        return np.flatnonzero(self.choice != AWAY)

    @cached_property
    def utility(self) -> Floats:
        cars, places = self.charging, self.choice[self.charging]
        utility = self.game.cars.worth(self.energy_kwh)
        utility[cars] -= self.price[places] * self.energy_kwh[cars] + self.game.travel[cars, places]
        return utility

    @cached_property
    def options(self) -> Floats:
        """Each car's utility if it alone moved, by micro-grid, then 0 for AWAY. Its own choice is -inf."""
        options = np.zeros((len(self.choice), len(self.price) + 1))
        _, options[:, :-1] = self.game.entry(self.price)
        options[np.arange(len(self.choice)), self.choice] = -np.inf
        return options

    @cached_property
    def gain(self) -> Floats:
        """What each car gains by its best move; negative when it is better off where it is."""
        gain: Floats = self.options.max(axis=1) - self.utility
        return gain

    def max_gain(self) -> float:
        """The most that any car gains by another place, or by another amount where it is."""
        cars, places = self.charging, self.choice[self.charging]
        staying = self.best_in_place(self.energy_kwh[cars]) - self.game.travel[cars, places]
        return float(max(self.gain.max(initial=0), (staying - self.utility[cars]).max(initial=0)))

    def best_in_place(self, energy_kwh: Floats) -> Floats:
        """The best utility, before the trip, that each car now taking this much can get where it is."""
        cars, places = self.game.cars[self.charging], self.choice[self.charging]
        slope = self.game.slope[places]
        without = self.price[places] - slope * energy_kwh
        best = cars.demand_kwh(without, 2 * slope)
        return cars.worth(best) - (without + slope * best) * best

    def without_idle_trips(self) -> "Standing":
        """Cars that would take nothing stay away."""
        return replace(self, choice=np.where(self.energy_kwh > 0, self.choice, AWAY))

    def after_moves(self, movers: Ints) -> Ints:
        """The choices after these cars, in turn, make their best move.

        A micro-grid takes in one car and lets go of one. So each mover gains at least what it expected,
        and the game's potential rises by at least that much.
        """
        choice = self.choice.copy()
        targets = self.options[movers].argmax(axis=1)
        targets[targets == len(self.price)] = AWAY
        left: set[int] = set()
        entered: set[int] = set()
        for car, source, target in zip(movers, choice[movers].tolist(), targets.tolist(), strict=True):
            if source not in left and target not in entered:
                choice[car] = target
                left |= {source} - {AWAY}
                entered |= {target} - {AWAY}
        return choice


def at_prices(game: Game, choice: Ints, price: Floats) -> Standing:
    """Each car takes its best amount, under the premiums that make these the prices."""
    energy = np.where(choice == AWAY, 0, game.cars.demand_kwh(price[choice], game.slope[choice]))
    premium = price - game.cost_price - game.slope * game.total_by_microgrid(choice, energy)
    return Standing(game, choice, energy, np.where(premium > 1e-9 * game.cars.energy_value, premium, 0))


def at_premiums(game: Game, choice: Ints, premium: Floats, guess: Floats) -> Standing:
    """Each car takes its best amount under these premiums, whether or not the micro-grid has it."""
    return at_prices(game, choice, _balance(game, choice, premium, np.full_like(premium, np.inf), guess))


def fitted(game: Game, choice: Ints, guess: Floats) -> Standing:
    """Each car takes its best amount, under the lowest premiums at which no micro-grid is oversold."""
    price = _balance(game, choice, np.zeros_like(guess), game.excess_kwh * _FULL, guess)
    return within_excess(at_prices(game, choice, price))


def within_excess(standing: Standing) -> Standing:
    """Cut the amounts at each oversold micro-grid pro rata."""
    limit = standing.game.excess_kwh * _FULL
    share = limit / np.maximum(standing.load_kwh, limit)
    return replace(standing, energy_kwh=standing.energy_kwh * np.append(share, 0)[standing.choice])


def _balance(game: Game, choice: Ints, premium: Floats, limit_kwh: Floats, guess: Floats) -> Floats:
    """The lowest prices that cover cost, load and premium and keep each load within its limit.

    Newton's method, kept inside a bracket that bisection narrows when it strays or stalls.
    """
    charging = np.flatnonzero(choice != AWAY)
    places, cars = choice[charging], game.cars[charging]
    slope = game.slope[places]
    low = unloaded = game.cost_price + premium
    high = np.maximum(low, cars.energy_value)
    precision = 1e-13 * (np.abs(low) + high)
    price = np.clip(guess, low, high)
    for step in range(_MAX_STEPS):
        energy = cars.demand_kwh(price[places], slope)
        load = game.total_by_microgrid(places, energy)
        give = game.total_by_microgrid(places, cars.elasticity(energy, slope))
        rise = np.maximum(
            (unloaded + game.slope * load - price) / (1 + game.slope * give),
            (load - limit_kwh) / np.maximum(give, 1e-100),
        )
        low, high = np.where(rise > 0, price, low), np.where(rise > 0, high, price)
        found = (np.abs(rise) <= precision) | (high - low <= precision)
        if found.all():
            break
        target = np.maximum(price + rise, unloaded)
        trusted = (low <= target) & (target <= high) & (step < _NEWTON_STEPS or step % 2 == 0)
        price = np.where(found, price, np.where(trusted, target, (low + high) / 2))
    return price
