"""Seeded random markets that mix every awkward thing at once."""

import numpy as np

from tests.mechanisms.internal.builders import Market, car, home, slot

CHARGERS = [(11, 4.14), (7.4, 1.38), (3.7, 1.38), (22, 4.14), (6.656, 0), (7.4, 4.14), (5, 5), (50, 10)]


def random_limit(rng, slots, scale=1):
    levels = rng.choice([0, 3, 7, 10, 11, 17.3, 22, 40], slots) * scale
    return np.repeat(levels, rng.choice([1, 4, 9, slots]))[:slots]


def random_car(rng, slot_minutes, minimums=True, slots=24):
    max_kw, min_kw = CHARGERS[rng.integers(len(CHARGERS))]
    hours = rng.uniform(1, slots) * slot_minutes / 60
    return car(
        kwh=max(round(rng.uniform(0, 1.2) * max_kw * hours, 3), 0.001),
        hours=hours,
        max_kw=max_kw,
        min_kw=min_kw * minimums,
        swap_kw=rng.choice([0, 0, 2]),
        member=rng.integers(0, 5),
        now=rng.random() < 0.1,
    )


def random_market(rng, strategy, slots=80, scale=1):
    price = np.repeat(
        rng.choice([0.3, 0.2, 0.45, 0.05, -0.1, np.nan], slots, p=[0.3, 0.3, 0.25] + [0.05] * 3), 2
    )
    inputs = slot(
        homes=[home(rng.uniform(0, 30), area % 2, area > 1, reserve=2, max_kw=5) for area in range(4)],
        limit_kw=random_limit(rng, slots, scale),
        price=price,
        feed_in=rng.choice([0.1, 0.1, -0.02]),
        renewables_kw=rng.choice([0, 15]) * rng.random(slots),
        battery=[None, (20, 9, 7, 0.93)][rng.integers(2)],
        area_kwh=(0, 1),
        slots=slots,
        minute=1200,
        slot_minutes=int(rng.choice([1, 5, 15, 15, 60])),
        delivery=rng.choice(["direct", "direct", "buffered"]),
        strategy=strategy,
        trickle_w=int(rng.choice([0, 0, 1000])),
    )
    return Market(inputs)


def hostile_orders(rng, market):
    """Offers and bids that grab room, refuse energy, or ask for amounts under the minimum power."""
    offers = [(member, rng.uniform(0, 9), rng.uniform(0, 0.4)) for member in (1, 2, 3) if rng.random() < 0.5]
    bids = [
        (session, rng.choice([0, 0.01, 0.3, 99]), rng.choice([-1, 0.15, 0.25, 9]), rng.choice([0, 0, 0.2, 9]))
        for session in market.inputs.cars.session_id
        if rng.random() < 0.4
    ]
    return {"offers": offers, "bids": bids}


def play(seed, strategy, minimums=True, slots=40, arrivals=0.4, scale=1, leaving=0.0):
    rng = np.random.default_rng(seed)
    market = random_market(rng, strategy, slots + 30, scale)
    for _ in range(slots):
        for _ in range(rng.poisson(arrivals)):
            market.plug_in(random_car(rng, market.inputs.rules.slot_minutes, minimums))
        if rng.random() < leaving and len(market.inputs.cars):
            market.unplug(rng.choice(market.inputs.cars.session_id))
        market.step(**hostile_orders(rng, market), best="safe" if rng.random() < 0.05 else "planner")
    market.run_out()
    return market
