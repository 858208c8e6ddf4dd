"""The paper's set-up as a scenario for the backtest's simulator."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.values import Battery, Rules
from app.studies.backtest.scenario import Households, Scenario, Visits
from app.studies.internal import paper, population
from app.studies.internal.day import QUARTER_SECONDS, Day
from app.studies.internal.population import Member, Visit
from app.units import PRICE_PLACES, to_w, to_wh


@dataclass(frozen=True)
class Setup:
    """The first two are the paper's own variables. It leaves the rest open, and the defaults are our assumptions."""

    members: int = paper.USUAL_SIZE
    lookahead_slots: int = 4
    ask_share: float = 0.25
    """Where sellers ask between u (0) and k (1): a standing offer's default."""
    stay_hours: tuple[int, int] = population.STAY_HOURS
    mean_grid_price: float = paper.GRID_PRICE
    demand_share: float = 1.0
    """Of the energy that the paper's cars need as it describes them."""

    def price_factor(self, day: Day) -> float:
        return self.mean_grid_price / float(day.price.mean())


def scenario_of(day: Day, setup: Setup, seed: int) -> Scenario:
    people = population.draw_members(setup.members, seed)
    visits = population.draw_visits(people, day, seed, setup.stay_hours)
    hub, slots = population.hub_for(setup.members), len(day.price)
    rules = Rules(
        delivery="buffered",
        strategy="published",
        battery=Battery(to_wh(hub.battery_kwh), to_w(hub.battery_kw)),
        trickle_w=to_w(paper.TRICKLE_KW),
        base_price_rule="mean",
        lookahead_slots=setup.lookahead_slots,
    )
    return Scenario(
        start=int(day.edges[0]),
        rules=rules,
        limit_w=np.full(slots, to_w(paper.OUTSIDE_LIMIT_KW)),
        wholesale_price=day.price,
        grid_price=(day.price * setup.price_factor(day)).round(PRICE_PLACES),
        feed_in_price=np.full(slots, population.FEED_IN_PRICE),
        renewables_w=1000 * hub.renewables_kw(day),
        visits=_visits(people, visits, setup.demand_share),
        households=_households([person for person in people if person.has_home], day, setup.ask_share),
        zone=day.zone,
    )


def _visits(people: list[Member], visits: list[Visit], demand_share: float) -> Visits:
    """The simulator numbers the households first, and counts energy at the plug."""
    households_first = np.argsort([not person.has_home for person in people], kind="stable")
    number = np.argsort(households_first)
    wanted_wh = np.array([to_wh(visit.energy_kwh * demand_share) for visit in visits])
    return Visits(
        arrival=np.array([visit.arrival for visit in visits]),
        departure=np.array([visit.departure for visit in visits]),
        energy_wh=np.ceil(wanted_wh / population.CAR_EFFICIENCY - 1e-6).astype(np.int64),
        max_w=np.full(len(visits), to_w(population.CAR_MAX_KW)),
        min_w=np.zeros(len(visits), np.int64),
        swap_w=np.array([to_w(population.SWAP_KW) * people[visit.member].has_home for visit in visits]),
        member=number[[visit.member for visit in visits]],
    )


def _households(homes: list[Member], day: Day, ask_share: float) -> Households:
    """As in (6), only type 1 sells. It offers all that it has, and no home has a load of its own."""
    solar_w = np.array([to_w(home.solar_kw) for home in homes])
    surplus_wh = np.floor(np.outer(day.solar, solar_w) * QUARTER_SECONDS / 3600).astype(np.int64)
    capacity_wh = np.full(len(homes), to_wh(population.STORAGE_KWH))
    whole_storage_w = capacity_wh * 3600 // QUARTER_SECONDS
    return Households(
        area=np.array([population.AREAS.index(home.area) for home in homes]),
        capacity_wh=capacity_wh,
        level_wh=np.zeros(len(homes), np.int64),
        max_w=whole_storage_w * np.array([home.type == 1 for home in homes]),
        surplus_wh=surplus_wh,
        reserve_wh=np.zeros_like(surplus_wh),
        ask_share=np.full(surplus_wh.shape, ask_share),
    )
