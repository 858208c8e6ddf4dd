"""Small days whose right answer is worked out by hand."""

from decimal import Decimal

import pytest
from pytest import approx

from app.mechanisms.community import planner
from app.mechanisms.community.exact import Solved
from app.mechanisms.community.program import SolverFailed
from tests.mechanisms.community.communities import assert_sound, random_community, solved


def run(buy, sell, *homes, scheme="fair", **terms):
    customers = [{"id": name, **home} for name, home in zip("abcdef", homes, strict=False)]
    problem = {"buy_price": buy, "sell_price": sell, "customers": customers, **terms}
    result = solved(problem, scheme)
    assert_sound(problem, result)
    return result


def battery(level, **changes):
    return {"capacity_kwh": 10, "min_kwh": 0, "level_kwh": level, "power_kw": 5, "efficiency": 1, **changes}


def car(departure, target, **changes):
    fields = {"capacity_kwh": 60, "power_kw": 11, "arrival": 0, "departure": departure, "target_kwh": target}
    return battery(0) | fields | {"v2g": False} | changes


def appliance(slots, latest, interruptible, power_kw=2):
    return {
        "power_kw": power_kw,
        "slots": slots,
        "earliest": 0,
        "latest": latest,
        "interruptible": interruptible,
    }


def column(result, field):
    return [home[field] for home in result["customers"]]


def test_each_scheme_bills_a_seller_and_a_buyer_by_its_own_rule():
    # 4 kWh pass from a (rank 2) to b (rank 1). The band is 0.15 to 0.25, so a gets 0.25 and b pays 0.20.
    homes = {"generation_kw": [4]}, {"load_kw": [4]}
    assert column(run([0.3], [0.1], *homes, scheme="alone"), "bill") == ["-0.40", "1.20"]
    assert column(run([0.3], [0.1], *homes, scheme="single-price"), "bill") == ["-0.80", "0.80"]
    subsidised = run([0.3], [0.1], *homes, scheme="subsidised")
    # As printed, (20) lets a home sell solar only if it also buys, and a has nothing to buy for.
    assert (column(subsidised, "bill"), subsidised["cost"]) == (["-0.40", "1.20"], "0.00")
    # They gain 0.6 and 0.4 and handle the same energy, so the saving of 0.8 splits 55 to 45.
    assert column(run([0.3], [0.1], *homes), "bill") == ["-0.84", "0.84"]


def test_the_published_objective_pays_a_home_for_selling_to_itself():
    result = run([0.3], [0.1], {"generation_kw": [4], "load_kw": [4]}, scheme="subsidised")
    assert (result["cost"], result["subsidy"], column(result, "bill")) == ("0.00", "0.40", ["-0.40"])


def test_a_battery_without_solar_is_paid_for_its_work():
    result = run([0.3, 0.3], [0, 0], {"generation_kw": [4, 0]}, {"load_kw": [0, 4]}, {"storage": battery(0)})
    assert result["customers"][2]["storage_kw"] == [4, -4]
    assert Decimal(result["customers"][2]["bill"]) < 0


def test_only_an_interruptible_load_skips_a_dear_slot():
    wishes = [appliance(2, 4, True), appliance(2, 4, False)]
    result = run([0.1, 0.9, 0.2, 0.3], [0] * 4, {"appliances": wishes})
    assert column(result, "appliances") == [[[0, 2], [2, 3]]]


@pytest.mark.parametrize(("wear", "ev_kw", "cost"), [(0.13, [5, -5], "1.15"), (0.5, [0, 0], "2.50")])
def test_a_car_gives_back_only_when_that_pays_for_its_wear(wear, ev_kw, cost):
    result = run([0.1, 0.5], [0, 0], {"load_kw": [0, 5], "ev": car(2, 0, v2g=True, wear_price=wear)})
    assert (column(result, "ev_kw"), result["cost"]) == ([ev_kw], cost)


def test_a_full_one_way_car_never_discharges_at_a_high_price():
    assert column(run([9], [9], {"ev": car(1, 10, level_kwh=60)}), "ev_kw") == [[0]]


def test_storage_below_its_reserve_is_never_discharged_below_it():
    storage = battery(1.4, min_kwh=1.5)
    result = run([0.5, 0.1, 0.5], [0, 0, 0], {"load_kw": [9, 0, 9], "storage": storage})
    assert column(result, "storage_kw")[0] == approx([0, 5, -4.9])


def test_solar_is_curtailed_when_exporting_costs_money():
    result = run([0.2], [-0.05], {"load_kw": [1], "generation_kw": [5], "storage": battery(10)})
    assert (column(result, "curtailed_kw"), result["cost"]) == ([[4]], "0.00")


def test_a_full_battery_burns_no_energy_at_a_negative_price():
    result = run([-0.2], [-0.3], {"storage": battery(10, efficiency=0.8)})
    assert (column(result, "net_kw"), result["cost"]) == ([[0]], "0.00")


def test_nothing_is_shared_when_selling_pays_more_than_buying():
    result = run([0.1], [0.3], {"generation_kw": [4]}, {"load_kw": [4]})
    assert (column(result, "bill"), column(result, "community_kwh")) == (["-1.20", "0.40"], [0, 0])


def test_a_line_limit_binds_exports_too():
    result = run([0.3], [0.1], {"line": "x", "generation_kw": [9]}, line_limit_kw={"x": 4})
    assert column(result, "net_kw") == [[-4]]


def test_two_cars_on_one_car_s_power_start_early_enough():
    prices = [0.3, 0.3, 0.3, 0.2, 0.2, 0.1, 0.1]
    result = run(prices, [0] * 7, {"ev": car(7, 22)}, {"ev": car(7, 22)}, max_import_kw=11)
    assert result["grid_kw"] == [0, 0, 0, 11, 11, 11, 11]
    assert "shared by consumption" in result["notes"][0]
    assert column(result, "bill") == ["3.30", "3.30"]


def test_an_impossible_wish_gets_full_power_and_spoils_nobody_else_s_day():
    result = run([0.2] * 4, [0] * 4, {"ev": car(3, 26)}, {"ev": car(4, 5)}, slot_minutes=15)
    assert result["customers"][0]["ev_kw"] == [11, 11, 11, 0]
    [short] = result["shortfalls"]
    assert (short["customer"], short["shortfall_kwh"]) == ("a", 17.75)
    assert short["cause"] == "0.75 h at 11 kW is too little time"


def test_a_run_that_cannot_finish_is_not_begun():
    result = run([0.2] * 2, [0] * 2, {"appliances": [appliance(3, 2, False), appliance(3, 2, True)]})
    assert column(result, "appliances") == [[[], [0, 1]]]
    assert [short["shortfall_kwh"] for short in result["shortfalls"]] == [6, 2]


def test_cars_share_a_full_line_in_proportion_to_their_needs():
    homes = {"line": "x", "ev": car(1, 10)}, {"line": "x", "ev": car(1, 5)}
    result = run([0.2], [0], *homes, line_limit_kw={"x": 6})
    assert [kw[0] for kw in column(result, "ev_kw")] == approx([4, 2], abs=1e-4)
    assert {short["cause"] for short in result["shortfalls"]} == {"the limit of line x leaves no room"}
    assert [float(bill) for bill in column(result, "bill")] == approx([0.8, 0.4], abs=1e-4)


def test_a_bound_below_the_fixed_load_is_passed_by_as_little_as_can_be():
    home = {"load_kw": [1, 9], "storage": battery(0), "appliances": [appliance(1, 2, True, power_kw=0.5)]}
    result = run([0.5, 0.1], [0, 0], home, max_import_kw=[None, 3])
    assert result["grid_kw"] == approx([6.5, 4], abs=1e-5)
    assert [(short["kind"], short["slots"], short["shortfall_kwh"]) for short in result["shortfalls"]] == [
        ("import", [1], 1)
    ]


@pytest.mark.parametrize("slots", [1, 23, 92, 100])
def test_a_day_may_have_any_number_of_slots(slots):
    result = run([0.2] * slots, [0] * slots, {"load_kw": [2] * slots, "storage": battery(5)}, slot_minutes=15)
    assert Decimal(result["cost"]) == Decimal("0.1") * slots


@pytest.mark.parametrize("scheme", ["fair", "single-price", "alone", "subsidised"])
@pytest.mark.parametrize("homes", [(), ({},)])
def test_a_community_with_nothing_in_it_costs_nothing(scheme, homes):
    assert run([0.2], [0], *homes, scheme=scheme)["cost"] == "0.00"


def fail(setting, effort):
    raise SolverFailed


def overcharge(setting, effort):
    plan = setting.homes.idle_plan()
    plan.battery_kw[:] = 99
    return Solved(plan, 0, 0)


@pytest.mark.parametrize("solver", [fail, overcharge])
@pytest.mark.parametrize("seed", range(6))
def test_a_simple_rule_stands_in_for_a_solver_that_fails_or_errs(monkeypatch, solver, seed):
    monkeypatch.setattr(planner, "solve_exactly", solver)
    problem = random_community(seed, homes=5, possible=False)
    result = solved(problem)
    assert (result["method"], result["gap"]) == ("safe-rule", None)
    assert_sound(problem, result)
    for short in result["shortfalls"]:
        assert short["kind"] != "export"
        homes = [
            home
            for home in problem["customers"]
            if short["kind"] == "import" or home["line"] == short["line"]
        ]
        plans = [plan for plan in result["customers"] if plan["id"] in {home["id"] for home in homes}]
        assert not any(plan["ev_kw"][slot] for plan in plans for slot in short["slots"])
