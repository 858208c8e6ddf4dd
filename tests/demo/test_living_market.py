"""The internal demo in a market that people use at the same time."""

from contextlib import contextmanager
from datetime import timedelta
from uuid import uuid4

import pytest

from app.clock import instant, stamp
from app.demo import Choices
from app.demo.chargers import PollingChargers
from app.demo.internal import InternalDemo
from app.demo.ocpp_chargers import OcppChargers
from app.demo.player import Player
from app.demo.stage import market_settings, open_market
from app.studies.internal.day import generated_day
from tests.support.fixtures import audit_findings
from tests.support.site import ADMIN_TOKEN


@contextmanager
def living(service, engine, hour, chargers=PollingChargers):
    """Six members, in a market that begins at this hour. It must pass the audit and raise no warning."""
    demo, warnings = InternalDemo(generated_day(1), Choices(members=6)), []
    player = Player(demo, warnings.append)
    player.start = instant(demo.day.at(hour))
    settings = market_settings(demo, "internal") | {"id": uuid4().hex, "test_clock": stamp(player.start)}
    with open_market(service.url, ADMIN_TOKEN, demo, settings, chargers, shared=True):
        yield demo, player
        demo.chargers.wait_until_billed()
    assert warnings == []
    assert audit_findings(engine, settings["id"]) == []


def plug_in_from_console(demo, start, **wish):
    spare_bay = list(demo.chargers.by_id)[-1]
    wish = {"charger_id": spare_bay, "departure": stamp(start + timedelta(hours=1))} | wish
    session = demo.market.call("POST", "/sessions", wish, by=demo.members[0])
    return f"/sessions/{session['id']}"


@pytest.mark.parametrize("chargers", [PollingChargers, OcppChargers])
def test_a_car_charges_through_slots_that_the_operator_stepped(service, engine, chargers):
    with living(service, engine, hour=6, chargers=chargers) as (demo, player):
        player.open_slot()
        path = plug_in_from_console(demo, player.start, energy_kwh=9)
        for step in range(3):
            demo.market.clear(player.start + step * demo.slot)
        for _ in range(5):
            player.play_slot()
        demo.chargers.wait_until_billed()
        session = demo.market.get(path)
        assert (session["status"], session["delivered_kwh"], session["cuts"]) == ("ended", 9, [])
        readings = demo.market.items(f"/chargers/{session['charger_id']}/readings")
        assert readings[-1]["register_kwh"] == 9


@pytest.mark.parametrize("chargers", [PollingChargers, OcppChargers])
def test_a_driver_may_ask_for_more_stay_longer_and_leave_early(service, engine, chargers):
    with living(service, engine, hour=6, chargers=chargers) as (demo, player):
        path = plug_in_from_console(demo, player.start, energy_kwh=2, charge_now=True)
        player.play_slot()
        later = stamp(player.start + timedelta(hours=5))
        demo.market.call("PATCH", path, {"energy_kwh": 40, "departure": later})
        for _ in range(4):
            player.play_slot()
        assert demo.market.get(path)["status"] == "charging"
        demo.market.call("DELETE", path)
        player.play_slot()
        demo.chargers.wait_until_billed()
        session = demo.market.get(path)
        readings = demo.market.items(f"/chargers/{session['charger_id']}/readings")
        assert 2 < session["delivered_kwh"] == readings[-1]["register_kwh"]
        assert not demo.chargers.cars


def test_the_day_goes_on_when_tokens_are_revoked_and_members_retired(service, engine):
    with living(service, engine, hour=19.75) as (demo, player):
        demo.market.call("POST", "/token")
        demo.market.call("DELETE", f"/members/{demo.members[2]['id']}")
        for member in demo.members[3:]:
            demo.market.call("DELETE", f"/members/{member['id']}/token")
        player.play_slot()
        player.play_slot()
        assert demo.market.open_slot() == instant(demo.day.at(20.25))
        assert demo.market.items("/sessions") == []


def test_past_midnight_prices_are_again_known_a_day_ahead(service, engine):
    with living(service, engine, hour=23.75) as (demo, player):
        player.play_slot()
        player.play_slot()
        slots = demo.market.items("/slots", date=demo.day.date + timedelta(days=2))
        assert [slot["grid_price"] for slot in slots] == (demo.day.price + 0.25).round(6).tolist()


def test_the_day_goes_on_when_an_ocpp_charger_is_shut_out_with_a_car_at_it(service, engine):
    with living(service, engine, hour=6, chargers=OcppChargers) as (demo, player):
        path = plug_in_from_console(demo, player.start, energy_kwh=9)
        player.play_slot()
        demo.market.call("DELETE", f"/chargers/{demo.market.get(path)['charger_id']}/token")
        for _ in range(4):
            player.play_slot()
        assert demo.market.get(path)["status"] == "ended"
