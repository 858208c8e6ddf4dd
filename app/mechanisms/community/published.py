"""The published objective (12), in which homes trade at their rank prices, whoever pays the difference.

The paper has a variable for every source and sink in a home. Only the flows that are priced or limited
are kept here; `reference.py` has them all, and the tests show that the two agree.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.community.model import Model
from app.units import Floats, Ints


@dataclass(frozen=True)
class Trades:
    """The columns of what each home buys from and sells to the community."""

    bought: Ints
    solar_sold: Ints
    stored_sold: Ints


def add_trades(model: Model, buy_price: Floats, sell_price: Floats) -> Trades:
    """(13)-(16), (20) and (21)."""
    program, homes = model.program, model.homes
    shared = np.broadcast_to(model.grid.shared, homes.load_kw.shape)
    sunny = shared & (homes.solar_kw > 0)
    trades = Trades(
        program.columns(shared),
        program.columns(sunny),
        program.columns(shared[:, None] & (model.discharge >= 0)),
    )
    model.prices += [
        (trades.bought, buy_price),
        (trades.solar_sold, -sell_price),
        (trades.stored_sold, -sell_price[:, None]),
    ]
    balance = program.rows(shared, -model.fixed_kw, -model.fixed_kw)
    model.add_net(balance)
    from_grid, _ = model.add_exchange(balance, shared)
    community = np.broadcast_to(program.rows(model.grid.shared, 0, 0), shared.shape)
    for rows in (balance, community):
        program.add(rows, trades.bought, -1)
        program.add(rows, trades.solar_sold)
        program.add(rows[:, None], trades.stored_sold)

    used = program.rows(shared, high=homes.load_kw)
    model.add_consumption(used, -1)
    program.add(used, trades.bought)
    program.add(used, from_grid)
    made = program.rows(sunny, high=homes.solar_kw)
    program.add(made, trades.solar_sold)
    program.add(made, model.curtail)
    _at_most(model, trades.solar_sold, trades.bought)
    _at_most(model, trades.stored_sold, model.discharge)
    _add_green_stock(model, trades, from_grid)
    return trades


def _add_green_stock(model: Model, trades: Trades, from_grid: Ints) -> None:
    """(25)(29): a battery sells to the community only what it took earlier from the sun or the community."""
    program, homes = model.program, model.homes
    two_way = model.discharge >= 0
    efficiency = homes.batteries.efficiency[..., None]
    green = program.columns(two_way)
    _at_most(model, green, model.charge)
    any_battery = np.asarray(two_way.any(axis=1))
    source = program.rows(any_battery, high=homes.solar_kw)
    program.add(source[:, None], green)
    program.add(source, trades.bought, -1)
    program.add(source, trades.solar_sold)
    program.add(source, model.curtail)
    sink = program.rows(any_battery, high=homes.load_kw)
    model.add_consumption(sink, -1)
    program.add(sink[:, None], green)
    program.add(sink, from_grid)

    stock = program.columns(two_way)
    step = program.rows(two_way, 0, 0)
    program.add(step, stock)
    program.add(step[..., 1:], stock[..., :-1], -1)
    program.add(step[..., 1:], green[..., :-1], -efficiency)
    program.add(step, trades.stored_sold, 1 / efficiency)


def _at_most(model: Model, smaller: Ints, larger: Ints) -> None:
    rows = model.program.rows(smaller >= 0, high=0)
    model.program.add(rows, smaller)
    model.program.add(rows, larger, -1)
