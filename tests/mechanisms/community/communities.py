"""Random communities, and every rule recomputed from a result alone, with none of the mechanism's code."""

import random
from decimal import Decimal

from app.mechanisms.community.problem import CommunityProblem, Scheme
from app.mechanisms.community.schedule import solve

SLACK = 2e-4


def solved(problem, scheme="fair"):
    return solve(CommunityProblem.model_validate(problem), Scheme(scheme)).model_dump(mode="json")


def random_community(seed, homes=3, slots=6, awkward=True, limits=True, possible=True):
    """`awkward` brings negative and inverted prices, and levels outside their bounds."""
    draw = random.Random(seed)
    buy = [round(draw.uniform(-0.15 if awkward and seed % 2 else 0.05, 0.4), 3) for _ in range(slots)]
    sell = [round(price - draw.uniform(-0.05 if awkward and seed % 3 == 0 else 0, 0.2), 3) for price in buy]
    minutes = draw.choice([15, 60])
    customers = [_home(draw, name, slots, minutes / 60, awkward, possible) for name in range(homes)]
    problem = {"slot_minutes": minutes, "buy_price": buy, "sell_price": sell, "customers": customers}
    if limits:
        problem["line_limit_kw"] = {
            "a": homes * draw.uniform(0.9, 3),
            "b": [homes * draw.uniform(1, 3) for _ in buy],
        }
        problem["max_import_kw"] = draw.choice([None, homes * draw.uniform(1.2, 4)])
        problem["max_export_kw"] = draw.choice([None, 0, [draw.choice([None, homes / 2]) for _ in buy]])
    return problem


def _home(draw, name, slots, hours, awkward, possible):
    def window():
        first = draw.randrange(slots)
        return first, draw.randint(first + 1, slots)

    def battery():
        level = draw.choice([0.5, 10.5]) if awkward and draw.random() < 0.25 else draw.uniform(2, 10)
        return {"capacity_kwh": 10, "min_kwh": 2, "level_kwh": level, "power_kw": draw.choice([2, 5]),
                "efficiency": draw.choice([1, 0.95, 0.8])}  # fmt: skip

    car = battery() | dict(zip(("arrival", "departure"), window(), strict=True))
    reach = (
        car["level_kwh"] + (car["departure"] - car["arrival"]) * hours * car["power_kw"] * car["efficiency"]
    )
    car |= {"target_kwh": draw.uniform(1, min(reach, 10) if possible else 14), "v2g": draw.random() < 0.6}
    return {
        "id": f"home-{name}",
        "line": draw.choice(["a", "b", None]),
        "load_kw": [round(draw.uniform(0, 2), 2) for _ in range(slots)],
        "generation_kw": draw.choice([[], [round(max(draw.uniform(-3, 6), 0), 2) for _ in range(slots)]]),
        "storage": draw.choice([None, battery()]),
        "ev": draw.choice([None, car | {"wear_price": draw.choice([0, 0.02, 0.13])}]),
        "appliances": [
            {"power_kw": draw.choice([0.7, 1.5, 3]), "earliest": first, "latest": end,
             "slots": draw.randint(1, min(end - first, 3) if possible else 4),
             "interruptible": draw.random() < 0.5}
            for first, end in (window() for _ in range(draw.randrange(4)))
        ],
    }  # fmt: skip


def assert_sound(problem, result):
    """Every limit is kept or reported, every wish is met or reported, and the cost is the schedule's."""
    hours, slots = problem.get("slot_minutes", 60) / 60, range(len(problem["buy_price"]))
    pairs = list(zip(problem["customers"], result["customers"], strict=True))
    short = {
        (each["kind"], each["customer"] or each["line"], each["appliance"]): each
        for each in result["shortfalls"]
    }
    for home, plan in pairs:
        assert plan["id"] == home["id"]
        _assert_battery("storage", home, plan["storage_kw"], hours, short)
        _assert_battery("ev", home, plan["ev_kw"], hours, short)
        _assert_appliances(home, plan, hours, short)
        for slot in slots:
            sun = (home.get("generation_kw") or [0] * len(slots))[slot]
            running = zip(home.get("appliances", []), plan["appliances"], strict=True)
            used = (home.get("load_kw") or [0] * len(slots))[slot] + sum(
                a["power_kw"] for a, on in running if slot in on
            )
            assert 0 <= plan["curtailed_kw"][slot] <= sun + 1e-9
            net = used + plan["storage_kw"][slot] + plan["ev_kw"][slot] - sun + plan["curtailed_kw"][slot]
            assert abs(plan["net_kw"][slot] - net) < 1e-6

    total = [sum(plan["net_kw"][slot] for _, plan in pairs) for slot in slots]
    _assert_limit(total, problem.get("max_import_kw"), hours, short.get(("import", None, None)))
    _assert_limit(
        [-kw for kw in total], problem.get("max_export_kw"), hours, short.get(("export", None, None))
    )
    for line, limit in problem.get("line_limit_kw", {}).items():
        flow = [
            abs(sum(plan["net_kw"][slot] for home, plan in pairs if home.get("line") == line))
            for slot in slots
        ]
        _assert_limit(flow, limit, hours, short.get(("line", line, None)))
    assert abs(float(result["cost"]) - _cost(problem, pairs, hours, result["scheme"] == "alone")) < SLACK
    assert sum(Decimal(plan["bill"]) for _, plan in pairs) + Decimal(result["subsidy"]) == Decimal(
        result["cost"]
    )


def _assert_battery(kind, home, power_kw, hours, short):
    battery = home.get(kind)
    if not battery:
        assert not any(power_kw)
        return
    level = battery["level_kwh"]
    for slot, kw in enumerate(power_kw):
        assert abs(kw) <= battery["power_kw"] + 1e-6
        if kind == "ev":
            assert kw == 0 or battery["arrival"] <= slot < battery["departure"]
            assert kw >= 0 or battery["v2g"]
        level += hours * (kw * battery["efficiency"] if kw > 0 else kw / battery["efficiency"])
        assert kw < 1e-6 or level <= battery["capacity_kwh"] + SLACK
        assert kw > -1e-6 or level >= battery["min_kwh"] - SLACK
    lacking = short.get((kind, home["id"], None), {"shortfall_kwh": 0})["shortfall_kwh"]
    assert abs(max(battery.get("target_kwh", battery["level_kwh"]) - level, 0) - lacking) < SLACK


def _assert_appliances(home, plan, hours, short):
    for number, (wish, on) in enumerate(zip(home.get("appliances", []), plan["appliances"], strict=True)):
        assert set(on) <= set(range(wish["earliest"], wish["latest"]))
        assert wish["interruptible"] or not on or on == list(range(on[0], on[0] + wish["slots"]))
        lacking = short.get(("appliance", home["id"], number), {"shortfall_kwh": 0})["shortfall_kwh"]
        assert abs((wish["slots"] - len(on)) * wish["power_kw"] * hours - lacking) < SLACK


def _assert_limit(flow_kw, limit, hours, reported):
    limits = limit if isinstance(limit, list) else [limit] * len(flow_kw)
    excess = sum(
        max(kw - most, 0) * hours for kw, most in zip(flow_kw, limits, strict=True) if most is not None
    )
    assert abs(excess - (reported["shortfall_kwh"] if reported else 0)) < SLACK


def _cost(problem, pairs, hours, apart):
    cost = sum(
        home["ev"].get("wear_price", 0.13) * -min(kw, 0)
        for home, plan in pairs
        if home.get("ev")
        for kw in plan["ev_kw"]
    )
    for slot, (buy, sell) in enumerate(zip(problem["buy_price"], problem["sell_price"], strict=True)):
        nets = [plan["net_kw"][slot] for _, plan in pairs]
        cost += sum(kw * (buy if kw > 0 else sell) for kw in (nets if apart or sell > buy else [sum(nets)]))
    return cost * hours
