from dataclasses import replace

import numpy as np
import pytest

from app.studies.broker import reproduce
from app.studies.broker.day import cournot_price
from app.studies.broker.generated import demand_kwh, generated_book
from app.studies.broker.trends import direction


def test_five_km_of_coverage_ask_for_four_trips_of_20_kwh():
    assert demand_kwh(np.array([5.0])) == pytest.approx([80])


@pytest.mark.parametrize(("energy_kwh", "price"), [(10, 0.37 - 0.185 * 0.3), (900, 0.37 - 0.185 * 0.75)])
def test_three_cournot_sellers_serve_three_quarters_of_demand_if_they_can(energy_kwh, price):
    book = replace(
        generated_book(0, facilities=1), energy_kwh=np.full(3, energy_kwh), demand_kwh=np.array([100.0])
    )
    assert cournot_price(book) == pytest.approx(price)


def test_a_trend_is_named_by_all_of_its_steps():
    names = [direction(values) for values in ([3, 3, 1], [1, 2, 3], [1, 3, 2], [2, 2])]
    assert names == ["falls", "rises", "moves both ways", "stays level"]


def test_the_study_shows_the_papers_price_trends_and_a_day_that_only_cournot_leaves_short():
    example, by_charge, _, by_weight, _, day = reproduce(2, None).tables
    assert example.rows[1][2] == pytest.approx(698 - 10 / (0.95 * 0.2943))
    assert "Here it falls with the charge and falls with the commission" in by_charge.note
    assert "Here the price rises" in by_weight.note
    published, net, cournot = np.array([row[4:] for row in day.rows]).min(axis=0)
    assert cournot < 0 <= min(published, net)


def test_the_day_takes_its_sun_from_a_scenario_folder(tmp_path):
    rows = [f"2026-06-01T{hour:02}:00:00Z,0" for hour in range(24)]
    (tmp_path / "renewables.csv").write_text("\n".join(["start,solar", *rows]))
    assert {row[3] for row in reproduce(1, tmp_path).tables[-1].rows} == {0.37}
