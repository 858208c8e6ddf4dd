from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

from sqlalchemy import text

from app.services.jobs import run_job
from app.services.retention import prune_a_batch
from tests.support.fixtures import audit_findings
from tests.support.site import at

# At the only price, 0.5, a seller keeps 1 / (0.8 x 0.5) - 1 = 1.5 kWh, and the commission is 0.1 a kWh.
# Drivers mind going without so much that nobody curtails a whole Wh.
FIXED = {"grid_price": 0.5, "min_price": 0.5, "commission": 0.2, "dr_incentive": 0, "discomfort_weight": 1e5}


def broker(make, **options):
    return make(mechanism="broker", price=None, import_limit_kw=0, options=options)


def supply(site, minutes, energy_kwh, seller=None, **fields):
    seller = seller or site.member()
    site.call("PUT", f"/slots/{at(minutes)}/supply", {"energy_kwh": energy_kwh} | fields, by=seller)
    return seller


def facility(site, socs, minutes=0, max_kw=40, min_kw=0, **report):
    """A member whose cars can each take 10 kWh a slot."""
    member = site.member()
    cars = [site.car(100, at(600), member=member, charger=site.charger(max_kw, min_kw=min_kw)) for _ in socs]
    charges = [{"session_id": car["id"], "soc": soc} for car, soc in zip(cars, socs, strict=True)]
    site.call("PUT", f"/slots/{at(minutes)}/demand", {"cars": charges} | report, by=member)
    return member, cars


def delivered(site, cars):
    return [site.session(car)["delivered_kwh"] for car in cars]


def test_a_slot_sets_the_price_shares_sales_pro_rata_and_posts_payments_and_commission(new_site):
    site = broker(new_site, grid_price=0.7, dr_incentive=0.1, commission=0.2)
    sellers = supply(site, 0, 31.5), supply(site, 0, 11.5)
    depot, cars = facility(site, [0.3, 0.6])
    slot = site.clear()
    # (0.7 - 0.1) / 1.2 is the highest price at which nothing is curtailed.
    assert (slot["price"], slot["offered_kwh"], slot["traded_kwh"], slot["net_result"]) == (
        0.5,
        40,
        20,
        "4.00",
    )
    assert [site.total(member) for member in (*sellers, depot)] == [6, 2, -12]
    assert [site.setpoint(car["charger"])["power_kw"] for car in cars] == [40, 40]
    (sale,) = site.items(f"/slots/{at(0)}/supply", by=sellers[0])
    assert (sale["offered_kwh"], sale["sold_kwh"], sale["kept_kwh"]) == (30, 15, 16.5)
    assert sale["why"] == (
        "At 0.50 EUR per kWh less 0.10 EUR commission, 1.5 kWh of your 31.5 kWh were worth more kept than sold. "
        "Facilities bought 50.0% of every seller's offer."
    )
    points = site.get(f"/slots/{at(0)}/curves")["points"]
    assert 3.9 < max(point["net_result"] for point in points) <= 4


def test_in_a_shortage_the_price_rises_until_facilities_curtail_enough_and_they_earn_the_incentive(new_site):
    site = broker(
        new_site, grid_price=1, min_price=0.1, dr_incentive=0.6, commission=0, discomfort_weight=0.01
    )
    supply(site, 0, 13)
    depot, cars = facility(site, [0.25, 1])
    slot = site.clear()
    # At 0.5 the seller offers 12 kWh, and the depot gives up 2^2 x 0.1 / (2 x 0.01 x 2.5) = 8 of its 20.
    assert (slot["price"], slot["curtailed_demand_kwh"], slot["shed_kwh"], slot["net_result"]) == (
        0.5,
        8,
        0,
        "-4.80",
    )
    assert delivered(site, cars) == [10, 2]
    assert site.total(depot) == Decimal("4.8") - 6
    assert "gave up 8 kWh" in site.items(f"/slots/{at(0)}/demand", by=depot)[0]["why"]


def test_a_shortage_that_no_price_cures_sheds_the_fullest_cars_of_all_facilities(new_site):
    site = broker(new_site, **FIXED)
    supply(site, 0, 16.5)
    (_, first), (_, second) = facility(site, [0.9, 0]), facility(site, [0.4])
    assert site.clear()["shed_kwh"] == 15
    assert delivered(site, first + second) == [0, 10, 5]


def test_without_sellers_nothing_is_dispatched_and_without_buyers_nothing_is_sold(new_site):
    site = broker(new_site)
    assert site.clear()["traded_kwh"] == 0
    _, cars = facility(site, [0.2], minutes=15)
    assert (site.clear()["price"], site.setpoint(cars[0]["charger"])["power_kw"]) == (0.37, 0)
    site.call("DELETE", f"/sessions/{cars[0]['id']}")
    seller = supply(site, 30, 50)
    assert (site.clear()["traded_kwh"], site.total(seller)) == (0, 0)


def test_unsold_energy_carries_over_up_to_the_sellers_storage_unless_the_seller_restates_it(new_site):
    site = broker(new_site, **FIXED)
    plain, stored, restating = site.member(), site.member(level_kwh=0), site.member()
    for seller in (plain, stored, restating):
        supply(site, 0, 30, seller)
        supply(site, 15, 4, seller, carry=seller is not restating)
    site.clear(2)
    assert [sale["kept_kwh"] for sale in site.items(f"/slots/{at(15)}/supply")] == [34, 24, 4]


def test_the_meter_corrects_both_sides_and_undrawn_energy_returns_to_its_seller_once(new_site):
    site = broker(new_site, **FIXED)
    seller = supply(site, 0, 21.5)
    depot, (car,) = facility(site, [0.2])
    site.clear()
    site.read_meter(car["charger"], (at(0), 100), (at(15), 104))
    assert (site.total(depot), site.total(seller)) == (Decimal("-2.4"), Decimal("1.6"))
    site.call("DELETE", f"/sessions/{car['id']}")
    site.clear(2)
    assert [site.items(f"/slots/{at(minutes)}/supply")[0]["carried_kwh"] for minutes in (15, 30)] == [
        17.5,
        17.5,
    ]


def test_a_seller_is_paid_what_its_meter_shows_and_what_it_lacked_is_not_offered_again(new_site):
    site = broker(new_site, grid_price=0.7, dr_incentive=0.1, commission=0.2)
    short, unmetered = supply(site, 0, 21.5), supply(site, 0, 21.5)
    depot, _ = facility(site, [0.3, 0.6])
    assert site.clear()["price"] == 0.5
    site.read_meter(short, (at(0), 100), (at(15), 104))
    # It earns 0.4 on 4 of its 10 kWh, and pays 0.7 - 0.5 on the other 6.
    assert [site.total(member) for member in (short, unmetered, depot)] == [Decimal("0.4"), 4, -12]
    site.clear()
    assert [sale["carried_kwh"] for sale in site.items(f"/slots/{at(15)}/supply")] == [11.5, 11.5]


def test_a_seller_whose_meter_shows_that_it_stepped_in_is_paid_and_the_other_keeps_its_energy(new_site):
    site = broker(new_site, **FIXED)
    idle, busy = supply(site, 0, 21.5), supply(site, 0, 21.5)
    facility(site, [0.3, 0.6])
    site.clear()
    site.read_meter(idle, (at(0), 100), (at(15), 104))
    site.read_meter(busy, (at(0), 100), (at(15), 119))
    assert (site.total(idle), site.total(busy)) == (Decimal("1.6"), Decimal("6.4"))
    site.clear()
    assert [sale["carried_kwh"] for sale in site.items(f"/slots/{at(15)}/supply")] == [17.5, 5.5]


def test_a_sellers_readings_that_span_slots_follow_what_it_sold_in_each(new_site):
    site = broker(new_site, **FIXED)
    seller = supply(site, 0, 11.5)
    facility(site, [0.3])
    site.clear(2)
    site.read_meter(seller, (at(0), 100), (at(30), 110))
    assert site.total(seller) == 4


def test_energy_drawn_without_a_dispatch_is_billed_and_leaves_the_sellers_stock(new_site):
    site = broker(new_site, **FIXED)
    supply(site, 0, 21.5)
    depot, (car,) = facility(site, [0.2], demand_kwh=0)
    site.clear()
    site.read_meter(car["charger"], (at(0), 100), (at(15), 105))
    assert site.total(depot) == -3
    site.clear()
    assert site.items(f"/slots/{at(15)}/supply")[0]["carried_kwh"] == 16.5
    assert site.session(car)["promised_kwh"] == 15


def test_a_small_share_runs_at_the_chargers_minimum_for_a_part_of_the_slot(new_site):
    site = broker(new_site, **FIXED)
    supply(site, 0, 2)
    _, (car,) = facility(site, [0.2], max_kw=11, min_kw=6)
    site.clear()
    setpoint = site.setpoint(car["charger"])
    assert (setpoint["power_kw"], setpoint["valid_until"], setpoint["fallback_kw"]) == (6, at(5), 0)


def test_a_facility_earns_no_incentive_on_demand_that_its_cars_could_not_take(new_site):
    site = broker(new_site, dr_incentive=0.3, discomfort_weight=1e-6)
    depot, _ = facility(site, [0.5], demand_kwh=5000)
    site.clear()
    assert site.total(depot) == 3


def test_a_report_is_refused_for_anothers_car_and_after_the_gate(new_site):
    site = broker(new_site)
    _, (car,) = facility(site, [0.5])
    stranger, report = site.member(), {"cars": [{"session_id": car["id"], "soc": 1}]}
    assert site.request("PUT", f"/slots/{at(0)}/demand", report, by=stranger).status_code == 404
    assert site.items(f"/slots/{at(0)}/demand", by=stranger) == []
    site.clear()
    assert site.request("PUT", f"/slots/{at(0)}/supply", {"energy_kwh": 1}, by=stranger).status_code == 409


def test_every_report_that_races_the_gate_is_either_cleared_or_refused(new_site):
    site = broker(new_site)
    sellers = [site.member() for _ in range(30)]

    def act(seller):
        if seller is None:
            return site.request("POST", f"/slots/{at(0)}/clear")
        return site.request("PUT", f"/slots/{at(0)}/supply", {"energy_kwh": 9}, by=seller)

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(act, [*sellers[:15], None, *sellers[15:]]))
    site.cleared(at(0))
    assert {answer.status_code for answer in answers} <= {200, 202, 409}
    accepted = {answer.json()["member_id"] for answer in answers if answer.status_code == 200}
    assert {sale["member_id"] for sale in site.items(f"/slots/{at(0)}/supply")} == accepted != set()


def test_energy_reported_for_a_missed_slot_is_offered_in_the_next(bench):
    site = bench.new_site(mechanism="broker", test_clock=None, price=0.6)
    bench.work()
    seller = supply(site, 15, 7)
    supply(site, 45, 2, seller)
    bench.skip_to(45)
    bench.work()
    assert site.get(f"/slots/{at(15)}")["status"] == "missed"
    assert site.items(f"/slots/{at(45)}/supply")[0]["kept_kwh"] == 9
    assert site.get(f"/slots/{at(45)}")["min_price"] == 0.3


def test_pruning_drops_the_reports_but_not_one_that_waits_for_a_clearing(bench):
    site = bench.new_site(mechanism="broker", test_clock=None, price=0.6)
    bench.work()
    seller = supply(site, 15, 7)
    site.call("PUT", f"/slots/{at(15)}/demand", {"demand_kwh": 5}, by=site.member())
    supply(site, 30, 2, seller)
    bench.run_to(16)
    bench.skip_to(45)
    run_job(bench.engine, "clear", site.id, bench.clock, 15)  # The first step after an outage.
    assert [site.get(f"/slots/{at(minute)}")["status"] for minute in (30, 45)] == ["missed", "closed"]
    while prune_a_batch(bench.engine, site.id, bench.clock()):
        pass
    with bench.engine.connect() as db:
        assert db.scalars(text("SELECT energy_wh FROM broker_supplies")).all() == [2000]
        assert db.scalar(text("SELECT count(*) FROM broker_demands")) == 0
    bench.work()
    assert [site.items(f"/slots/{at(minute)}/supply")[0]["kept_kwh"] for minute in (15, 45)] == [7, 9]


def test_the_audit_finds_a_changed_sale(new_bench):
    bench = new_bench()
    site = broker(bench.new_site, **FIXED)
    supply(site, 0, 30)
    facility(site, [0.5])
    site.clear()
    with bench.engine.begin() as db:
        db.execute(text("UPDATE broker_sales SET sold_wh = sold_wh + 1"))
    findings = " ".join(audit_findings(bench.engine, site.id))
    assert "has sold_wh" in findings
    assert "its last slot left it" in findings
