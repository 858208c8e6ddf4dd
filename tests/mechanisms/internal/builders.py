"""Slots written in kW and kWh, and a market that can be played slot by slot."""

from dataclasses import fields, replace

import numpy as np

from app.mechanisms.internal.decide import decide
from app.mechanisms.internal.history import History
from app.mechanisms.internal.promises import grow_promises
from app.mechanisms.internal.values import (
    Battery,
    Bids,
    Cars,
    Homes,
    Offers,
    Outlook,
    Rules,
    SlotInputs,
    State,
)

NOON = 720


def milli(values):
    return np.round(np.array(values, float) * 1000).astype(np.int64)


def car(kwh, hours, max_kw=11, min_kw=0, promised=0, swap_kw=0, member=0, now=False):
    return kwh, promised, hours, max_kw, min_kw, swap_kw, member, now


def cars_of(rows, first_id=1):
    kwh, promised, hours, max_kw, min_kw, swap_kw, member, now = np.array(rows, float).reshape(-1, 8).T
    return Cars(
        session_id=np.arange(len(kwh)) + first_id,
        member_id=member.astype(np.int64),
        wanted_wh=milli(kwh),
        promised_wh=milli(promised),
        seconds_left=np.round(hours * 3600).astype(np.int64),
        max_w=milli(max_kw),
        min_w=milli(min_kw),
        swap_w=milli(swap_kw),
        charge_now=now.astype(bool),
    )


def home(kwh, area=0, standing=False, reserve=0, max_kw=1000, share=np.nan, min_price=np.nan):
    return kwh, area, standing, reserve, max_kw, share, min_price


def homes_of(rows):
    kwh, area, standing, reserve, max_kw, share, min_price = np.array(rows, float).reshape(-1, 7).T
    ids = np.arange(len(kwh)) + 1
    return Homes(
        ids, area.astype(np.int64), milli(kwh), standing > 0, milli(reserve), milli(max_kw), share, min_price
    )


def offers_of(rows):
    """Rows of (member, kWh, price)."""
    member, kwh, price = np.array(rows, float).reshape(-1, 3).T
    return Offers(member.astype(np.int64), milli(kwh), price)


def bids_of(rows):
    """Rows of (session, kWh, price) or (session, kWh, price, swap kWh)."""
    session, kwh, price, swap = np.array([(*row, 0)[:4] for row in rows], float).reshape(-1, 4).T
    return Bids(session.astype(np.int64), milli(kwh), price, milli(swap))


def stretched(values, slots):
    """A list with its last value repeated."""
    values = np.atleast_1d(np.array(values, float))
    return np.pad(values, (0, max(slots - len(values), 0)), mode="edge")[:slots]


def slot(
    cars=(),
    homes=(),
    offers=(),
    bids=(),
    limit_kw=100,
    price=0.3,
    feed_in=0.1,
    renewables_kw=0,
    battery=None,
    area_kwh=(0,),
    seconds_now=None,
    slots=200,
    minute=NOON,
    **rules,
):
    """`battery` is (capacity, level, kW) or (capacity, level, kW, efficiency)."""
    store = battery and Battery(int(milli(battery[0])), int(milli(battery[2])), *battery[3:])
    rules = Rules(**{"strategy": "published", "battery": store, **rules})
    outlook = Outlook(
        limit_w=milli(stretched(limit_kw, slots)),
        wholesale_price=stretched(price, slots),
        grid_price=stretched(price, slots),
        feed_in_price=stretched(feed_in, slots),
        renewables_w=stretched(renewables_kw, slots) * 1000,
        minute_of_week=(minute + np.arange(slots) * rules.slot_minutes) % 10080,
        seconds_now=rules.slot_minutes * 60 if seconds_now is None else seconds_now,
    )
    state = State(int(milli(battery[1])) if battery else 0, milli(area_kwh))
    return SlotInputs(rules, outlook, state, cars_of(cars), homes_of(homes), offers_of(offers), bids_of(bids))


def cleared(inputs):
    """The outcome under the market's own strategy, which must not have fallen back."""
    decision = decide(inputs, History())
    assert decision.fallback is None
    return decision.outcome


def energy_wh(outcome):
    return outcome.charges.energy_wh


def rows_of(table, keep):
    return type(table)(*(getattr(table, field.name)[keep] for field in fields(table)))


class Market:
    """Plays slots one after another, and keeps its own account of promises and deliveries."""

    def __init__(self, inputs):
        self.inputs, self.history = inputs, History()
        self.promised, self.delivered, self.outcomes = {}, {}, []

    def plug_in(self, row):
        session = len(self.promised) + 1
        old, new = self.inputs.cars, cars_of([row], session)
        cars = Cars(*(np.append(getattr(old, f.name), getattr(new, f.name)) for f in fields(Cars)))
        ceiling_wh = np.append(old.promised_wh, new.wanted_wh)
        promised_wh = grow_promises(cars, ceiling_wh, self.inputs.outlook, self.inputs.rules)
        assert list(promised_wh[:-1]) == list(old.promised_wh)
        self.inputs = replace(self.inputs, cars=replace(cars, promised_wh=promised_wh))
        self.promised[session], self.delivered[session] = int(promised_wh[-1]), 0
        return int(promised_wh[-1])

    def unplug(self, session):
        self.inputs = replace(
            self.inputs, cars=rows_of(self.inputs.cars, self.inputs.cars.session_id != session)
        )
        self.promised[session] = 0

    def step(self, offers=(), bids=(), best="planner"):
        """Clear one slot. Cars leave when they are full or have no whole slot left."""
        inputs = replace(self.inputs, offers=offers_of(offers), bids=bids_of(bids))
        decision = decide(inputs, self.history, best=best, watchdog=False)
        assert decision.fallback is None
        outcome, cars, seconds = decision.outcome, inputs.cars, inputs.rules.slot_minutes * 60
        assert (outcome.charges.promised_wh >= cars.promised_wh).all(), "a promise was cut"
        got_wh = energy_wh(outcome)
        for session, owed, got in zip(cars.session_id, outcome.charges.promised_wh, got_wh, strict=True):
            self.promised[session] = max(self.promised[session], self.delivered[session] + owed * (owed > 0))
            self.delivered[session] += got
        cars = replace(
            cars,
            wanted_wh=cars.wanted_wh - got_wh,
            promised_wh=np.maximum(outcome.charges.promised_wh - got_wh, 0),
            seconds_left=cars.seconds_left - seconds,
        )
        arrays = {f.name: getattr(inputs.outlook, f.name) for f in fields(Outlook) if f.name != "seconds_now"}
        self.inputs = replace(
            inputs,
            cars=rows_of(cars, (cars.wanted_wh > 0) & (cars.seconds_left >= seconds)),
            homes=replace(inputs.homes, level_wh=outcome.home_level_wh),
            outlook=Outlook(**{name: array[1:] for name, array in arrays.items()}, seconds_now=seconds),
            state=outcome.state,
        )
        self.history = decision.history
        self.outcomes.append(outcome)
        return outcome

    def run_out(self):
        while len(self.inputs.cars):
            self.step()

    def broken(self):
        return {session for session, promised in self.promised.items() if self.delivered[session] < promised}
