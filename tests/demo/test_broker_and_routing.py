from decimal import Decimal
from uuid import uuid4

import pytest

from app.clock import instant, stamp
from app.demo import Choices, demo_of
from app.demo.chargers import PollingChargers
from app.demo.ocpp_chargers import OcppChargers
from app.demo.player import Player
from app.demo.stage import market_settings, open_market
from app.studies.internal.day import generated_day
from tests.support.fixtures import audit_findings
from tests.support.site import ADMIN_TOKEN


@pytest.fixture
def play(service, engine):
    """Plays a few slots from noon, and gives the summary's figures and the energy that the demo's cars took."""

    def run(mechanism, members, slots, chargers=PollingChargers):
        demo = demo_of(mechanism)(generated_day(1), Choices(members=members))
        noon, cars = instant(demo.day.at(12)), {}
        settings = market_settings(demo, mechanism) | {"id": f"d-{uuid4().hex}", "test_clock": stamp(noon)}
        with open_market(service.url, ADMIN_TOKEN, demo, settings, chargers):
            player = Player(demo, pytest.fail)
            player.start = noon
            for _ in range(slots):
                player.play_slot()
                cars |= demo.chargers.cars
            demo.chargers.wait_until_billed()
            summary = demo.summarise()
        assert summary.failures + audit_findings(engine, settings["id"]) == []
        return summary.figures, sum(car.drawn_wh for car in cars.values()) / 1000

    return run


@pytest.mark.parametrize("chargers", [PollingChargers, OcppChargers])
def test_the_broker_demo_trades_what_its_cars_draw_and_earns_a_tenth_of_its_worth(play, chargers):
    figures, drawn_kwh = play("broker", members=6, slots=5, chargers=chargers)
    assert figures["traded_kwh"] == drawn_kwh > 0
    assert float(figures["commission_earned"]) == pytest.approx(
        0.1 * figures["mean_price"] * drawn_kwh, rel=0.001
    )


def test_the_routing_demo_delivers_what_its_cars_draw_and_pays_the_microgrids(play):
    figures, drawn_kwh = play("routing", members=40, slots=4)
    assert figures["generated_kwh"] >= figures["delivered_kwh"] == drawn_kwh > 0
    assert Decimal(figures["microgrids_earned"]) > 0
