import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from app.errors import BadInput
from app.studies.backtest.scenario import Households, Visits
from app.studies.internal import reproduce
from app.studies.internal.day import generated_day
from app.studies.internal.population import draw_members, draw_visits
from app.studies.internal.setup import Setup, scenario_of
from app.studies.internal.trial import run_trial
from tests.studies.internal.test_day import hourly_file


def test_the_scenario_gives_each_driver_with_storage_its_own_home():
    day = generated_day(1)
    people = draw_members(50, seed=1)
    scenario = scenario_of(day, Setup(members=50), seed=1)
    assert scenario.grid_price.mean() == pytest.approx(0.6, abs=1e-6)
    for visit, member, swap_w in zip(
        draw_visits(people, day, seed=1), scenario.visits.member, scenario.visits.swap_w, strict=True
    ):
        person = people[visit.member]
        assert (member < 35) == (swap_w == 5000) == (person.type == 3)
        if person.type == 3:
            output_kwh = scenario.households.surplus_wh[:, member].sum() / 1000
            assert output_kwh == pytest.approx(person.solar_kw * day.solar.sum() / 4, abs=0.1)


def test_a_trial_measures_a_slot_as_worked_out_by_hand():
    """k is 0.5 and u 0.1. A seller with 4 kWh asks 0.2, and sells 2 kWh to a car at that base price.

    A second car swaps 1 kWh, of the 2 kWh that its home has made. The hub has energy to spare.
    """
    whole = scenario_of(generated_day(1), Setup(), seed=1)
    one, two = np.ones(1, np.int64), np.ones(2, np.int64)
    cars = Visits(
        arrival=two * whole.start,
        departure=two * whole.start + 900,
        energy_wh=np.array([2000, 1000]),
        max_w=two * 100_000,
        min_w=two * 0,
        swap_w=np.array([0, 4000]),
        member=np.array([2, 1]),
    )
    homes = Households(
        area=two * 0,
        capacity_wh=two * 15_000,
        level_wh=two * 0,
        max_w=np.array([60_000, 0]),
        surplus_wh=np.array([[4000, 2000]]),
        reserve_wh=np.zeros((1, 2), np.int64),
        ask_share=np.full((1, 2), 0.25),
    )
    prices = {"wholesale_price": one * 0.5, "grid_price": one * 0.5, "feed_in_price": one * 0.1}
    slot = replace(
        whole, limit_w=one * 100_000, renewables_w=one * 80_000.0, visits=cars, households=homes, **prices
    )

    trial = run_trial(slot)

    assert (trial.traded_kwh, trial.top_up_kwh, trial.area_kwh) == (2, 0, (3, 0, 0))
    assert trial.sellers_percent == pytest.approx(50)  # 0.4 + 0.2 against 0.4
    assert trial.sellers_percent_on_sales == pytest.approx(100)
    assert trial.drivers_percent == trial.drivers_percent_in_same_slots == pytest.approx(-60)
    assert trial.swappers_percent == pytest.approx(-120)  # It earns 0.1 where a driver alone pays 0.5.
    assert trial.swappers_percent_by_market == pytest.approx(-80)  # It gives up 0.1 to save 0.5.
    assert trial.spread == pytest.approx(0)
    assert (trial.charging[2].mean_kw, trial.charging[3].highest_kw, trial.charging[3].hours) == (8, 4, 0.25)


def test_without_data_the_report_says_that_its_day_is_generated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = reproduce(1, None)
    json.dumps(asdict(report), allow_nan=False)
    assert "generated summer day" in report.assumptions[0]
    tables = {table.title.partition(":")[0]: table for table in report.tables}
    assert {"Figure 4", "Figure 5", *(f"Table {number}" for number in range(3, 8))} <= tables.keys()
    assert all(len(row) == len(table.columns) for table in report.tables for row in table.rows)
    assert tables["Table 3"].note.startswith("20 of 20 cells agree")
    outside = {row[0]: row[1] for row in tables["Table 7"].rows}
    assert (
        outside["Offline optimum: through the connection"] <= outside["Algorithm 1: through the connection"]
    )
    assert [row[-2:] for row in report.tables[-1].rows[:-1]] == [[0, 0]] * 9


def test_a_day_whose_prices_cannot_be_scaled_is_refused(tmp_path):
    path = hourly_file(tmp_path / "prices.csv", "2026-06-01", 24).path
    path.write_text(path.read_text().replace(",0.", ",-0."))
    with pytest.raises(BadInput, match=r"prices\.csv: the mean price on 2026-06-01 is not above 0"):
        reproduce(1, tmp_path)
