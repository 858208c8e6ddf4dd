"""Ways to place cars without playing the game out."""

import numpy as np

from app.mechanisms.routing.game import AWAY, Game
from app.mechanisms.routing.standing import Standing, fitted, within_excess
from app.units import Floats, Ints


def nearest_choice(game: Game, distance_km: Floats) -> Ints:
    """Each car's nearest micro-grid, if its charge reaches that far."""
    within_reach = np.where(np.isfinite(game.travel), distance_km, np.inf)
    # Staying away comes first, so that it is picked only when everything is out of reach.
    nearest: Ints = np.column_stack([np.full(len(within_reach), np.inf), within_reach]).argmin(axis=1)
    return nearest + AWAY


def fill_up(game: Game, choice: Ints) -> Standing:
    """WoENT: each car asks for a full battery whatever the price, and a shortage is shared pro rata."""
    asked = np.where(choice == AWAY, 0, game.cars.room_kwh)
    return within_excess(Standing(game, choice, asked, np.zeros_like(game.excess_kwh)))


def priced(game: Game, choice: Ints) -> Standing:
    """Each car takes its best amount where it is sent, and stays away if the trip would not pay."""
    if (choice == AWAY).all():
        return fill_up(game, choice)
    standing = fitted(game, choice, game.cost_price)
    return fitted(game, np.where(standing.utility > 0, choice, AWAY), standing.price)


def newcomer(game: Game) -> Standing:
    """The best that a game's only car can do, with no premium, out of what is left."""
    cars = game.cars.as_column
    energy = np.minimum(cars.demand_kwh(game.cost_price, 2 * game.slope), game.excess_kwh)
    utility = cars.worth(energy) - (game.cost_price + game.slope * energy) * energy - game.travel
    best = np.append(0, utility).argmax(axis=0, keepdims=True)
    return Standing(game, best + AWAY, np.append(0, energy)[best], np.zeros_like(game.excess_kwh))
