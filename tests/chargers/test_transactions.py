"""Transactions, tags and meter values, through to the statement. The price is 0.30 throughout."""

from datetime import datetime

import pytest

from tests.chargers.peer import VERSIONS, real_now
from tests.chargers.sites import connector, hurried, notices, owes, registers
from tests.support.site import at, eventually

both = pytest.mark.parametrize("version", VERSIONS)


def drawn(site, *minutes):
    return [site.items(f"/slots/{at(minute)}/dispatch")[0]["drawn_kwh"] for minute in minutes]


def tagged(site, tag="04a2", **habit):
    member = site.member()
    site.call("POST", f"/members/{member['id']}/tags", {"tag": tag}, by=member)
    if habit:
        site.call("PUT", f"/members/{member['id']}/habit", habit, by=member)
    return member


@both
@pytest.mark.parametrize("stamp", [at, lambda _: real_now()], ids=["market time", "real time"])
def test_a_charge_is_billed_by_its_meter_and_repeats_count_once(new_site, plug, version, stamp):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"], version)
    assert peer.authorize("ANY") == "Accepted"
    started = stamp(0)
    assert peer.start(started, 8_000_000) == "Accepted"
    first = peer.transaction
    assert (peer.start(started, 8_000_000), peer.transaction) == ("Accepted", first)
    site.clear()
    peer.meter(stamp(10), 8_001_000)
    peer.meter(late := stamp(15), 8_002_500)
    site.clear()
    peer.meter(late, 8_002_500)
    for _ in range(2):
        peer.stop(stamp(30), 8_004_500)
    owes(site, car["member"], "1.35")
    assert drawn(site, 0, 15) == [2.5, 2]
    assert (site.session(car)["status"], site.session(car)["delivered_kwh"]) == ("ended", 4.5)


def test_real_stamps_reach_their_slots_on_a_test_clock_that_shows_the_real_time(new_site, plug):
    now = datetime.fromisoformat(real_now())
    site = new_site(test_clock=now.replace(minute=now.minute // 15 * 15, second=0, microsecond=0).isoformat())
    car = site.car(30, real_now(7200))
    peer = plug(car["charger"])
    site.clear()
    peer.start(real_now(), 500)
    peer.meter(real_now(), 3000)
    site.clear()
    peer.stop(real_now(), 5000)
    owes(site, car["member"], "1.35")


@both
def test_a_stop_within_the_slot_is_not_billed_for_the_rest_of_it(new_site, plug, version):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"], version)
    site.clear(2)
    peer.start(at(10), 0)
    peer.stop(at(20), 1800)
    owes(site, car["member"], "0.54")
    assert site.session(car)["ended_at"] == at(20)


@both
def test_a_reading_after_the_stop_fills_in_but_adds_nothing(new_site, plug, version):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"], version)
    peer.start(at(0), 0)
    site.clear(2)
    peer.stop(at(30), 4000)
    peer.meter(at(15), 2700)
    peer.meter(at(30), 4100)
    peer.meter(at(31), 4200)
    eventually(lambda: drawn(site, 0, 15) == [2.7, 1.3])
    owes(site, car["member"], "1.2")


@both
def test_a_charger_that_counts_each_transaction_from_zero_bills_both(new_site, plug, version):
    site = new_site()
    charger = site.charger()
    peer = plug(charger, version)
    for since, energy_wh, amount in ((0, 2000, "0.6"), (15, 2500, "0.75")):
        car = hurried(site, since=since, charger=charger)
        peer.start(at(since), 0)
        site.clear()
        peer.stop(at(since + 15), energy_wh)
        owes(site, car["member"], amount)


def test_a_zero_among_the_registers_is_flagged_and_not_billed(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"])
    peer.start(at(0), 8_000_200)
    site.clear()
    peer.meter(at(5), 0)
    peer.stop(at(15), 8_000_900)
    owes(site, car["member"], "0.21")
    assert [row["status"] for row in site.items(f"/chargers/{car['charger_id']}/readings")] == [
        "good",
        "lower",
        "good",
    ]


def test_the_meter_values_of_real_1_6_chargers_are_read(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"])
    frame = '[2,"s","StartTransaction",{"connectorId":"1","idTag":1234,"meterStart":"1000","timestamp":"2027-01-15T06:00:00"}]'  # noqa: E501
    assert peer.send(frame)[2]["idTagInfo"] == {"status": "Accepted"}
    site.clear()
    register = '"measurand":"Energy.Active.Import.Register"'
    for stamp, values in (
        ("06:01:00Z", '{"value":"1100"}'),
        ("06:02:00", '{"value":1200}'),
        ("07:03:00+01:00", f'{{"value":"1.3","unit":"kWh",{register}}}'),
        ("06:04:00.5Z", '{"value":"50","unit":"Hz","measurand":"Frequency"},{"value":"1,4","unit":"kWh"}'),
        ("06:05:00Z", ",".join(f'{{"value":"500","phase":"L{line}",{register}}}' for line in (1, 2, 3))),
        ("06:06:00Z", '{"value":"533","phase":"L1"},{"value":"9999","location":"Inlet"},{"value":"1600"}'),
        ("06:07:00Z", '{"value":"AB12","format":"SignedData"},{"value":"230","unit":"V"}'),
        ("06:08:00Z", '{"value":"-5"},{"value":"oops"}'),
    ):
        entry = f'{{"timestamp":"2027-01-15T{stamp}","sampledValue":[{values}]}}'
        assert peer.send(f'[2,"m","MeterValues",{{"connectorId":1,"meterValue":[{entry}]}}]') == [3, "m", {}]
    peer.send('[2,"m","MeterValues",{"connectorId":0,"meterValue":[{"sampledValue":[{"value":"77777"}]}]}]')
    rows = site.items(f"/chargers/{car['charger_id']}/readings")
    assert [(row["at"][11:16], row["register_kwh"]) for row in rows] == [
        (f"06:0{n}", 1 + n / 10) for n in range(7)
    ]
    assert notices(site, car["charger"]) == {"meter_value"}


def test_2_0_1_meter_values_carry_a_power_of_ten(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"], "2.0.1")
    peer.start(at(0), 1000)
    peer.sampled(at(1), [{"value": 1.1, "unitOfMeasure": {"unit": "Wh", "multiplier": 3}}])
    peer.sampled(at(2), [{"value": 1200, "unitOfMeasure": {"unit": "kWh", "multiplier": -3}}])
    frame = """[2,"m","MeterValues",{"evseId":1,"meterValue":[{"timestamp":"2027-01-15T06:03:00Z",
        "sampledValue":[{"value":"1.3","unitOfMeasure":{"unit":"kWh"}}]}]}]"""
    assert peer.send(frame) == [3, "m", {}]
    assert registers(site, car["charger"]) == [1, 1.1, 1.2, 1.3]


def test_a_stop_for_transaction_minus_1_is_answered_and_ends_nothing(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"])
    peer.start(at(0))
    frame = '[2,"s","StopTransaction",{"transactionId":-1,"meterStop":5,"timestamp":"yesterday"}]'
    assert peer.send(frame) == [3, "s", {}]
    assert notices(site, car["charger"]) == {"unknown_transaction", "stamp"}
    assert site.session(car)["ended_at"] is None


def test_a_charger_cannot_stop_or_meter_anothers_transaction(new_site, plug):
    site = new_site()
    car = hurried(site)
    own, other = plug(car["charger"]), plug(site.charger())
    own.start(at(0), 100)
    other.transaction = own.transaction
    other.meter(at(5), 900)
    other.stop(at(10), 999)
    assert (site.session(car)["ended_at"], registers(site, car["charger"])) == (None, [0.1])


@both
def test_with_no_open_session_an_unknown_tag_is_refused(new_site, plug, version):
    site = new_site()
    tagged(new_site(), "ELSEWHERE")
    charger = site.charger()
    peer = plug(charger, version)
    assert (peer.authorize("ELSEWHERE"), peer.start(at(0), tag="ELSEWHERE")) == ("Invalid", "Invalid")
    assert site.items("/sessions") == []
    peer.reaches(0)
    car = hurried(site, charger=charger)
    assert peer.start(at(0), tag="ELSEWHERE") == "Accepted"
    assert connector(site, charger)["session_id"] == car["id"]


@both
def test_a_members_tag_opens_the_usual_session(new_site, plug, version):
    site = new_site(timezone="Europe/Berlin")  # The clock stands on a Friday, at 07:00 there.
    week = [{"day": "friday", "time": "07:10"}, {"day": "saturday", "time": "09:30"}]
    member = tagged(site, "04a2", energy_kwh=12, departures=week, max_kw=7.4)
    peer = plug(site.charger(), version)
    assert (peer.authorize("04A2"), peer.start(at(0), tag="04A2")) == ("Accepted", "Accepted")
    (session,) = site.items("/sessions", by=member)
    assert (session["promised_kwh"], session["max_kw"]) == (12, 7.4)
    assert session["departure"] == "2027-01-16T08:30:00Z"


def test_on_a_charger_that_takes_amps_a_tag_is_promised_only_what_whole_steps_deliver(new_site, plug):
    site = new_site()
    member = tagged(site, energy_kwh=11, departures=[{"day": "friday", "time": "07:00"}])
    odd, even = plug(site.charger(11), unit="Current"), plug(site.charger(11.04), unit="Current")
    for peer in (odd, even):
        peer.reaches(0)
    assert (notices(site, odd.charger), notices(site, even.charger)) == ({"rating"}, set())
    odd.start(at(0), tag="04a2")
    (session,) = site.items("/sessions", by=member)
    # 15.9 A on three phases of 230 V give 2,742.75 Wh a slot.
    assert session["promised_kwh"] == 4 * 2.743
    site.clear()
    odd.reaches(15.9)


@both
def test_a_strangers_tag_is_refused_beside_a_session_that_is_already_charging(new_site, plug, version):
    site = new_site()
    peer = plug(hurried(site, charger=site.charger(connectors=2))["charger"], version)
    assert (peer.authorize("guest"), peer.start(at(0), tag="guest")) == ("Accepted", "Accepted")
    assert (peer.authorize("GUEST"), peer.authorize("stranger")) == ("Accepted", "Invalid")


def test_a_tag_has_one_holder_and_stops_working_when_it_or_its_member_goes(new_site, plug):
    site = new_site()
    member, other = tagged(site, "aa"), tagged(site, "bb")
    path = f"/members/{member['id']}/tags"
    peer = plug(site.charger())
    assert site.request("POST", f"/members/{other['id']}/tags", {"tag": "AA"}, by=other).status_code == 409
    (tag,) = site.items(path, by=member)
    assert site.request("DELETE", f"/members/{other['id']}/tags/{tag['id']}", by=other).status_code == 404
    site.call("DELETE", f"{path}/{tag['id']}", by=member)
    site.call("DELETE", f"/members/{other['id']}")
    assert (peer.authorize("aa"), peer.authorize("bb")) == ("Invalid", "Invalid")
    site.call("POST", path, {"tag": "bb"}, by=member)
    assert peer.start(at(0), tag="bb") == "Accepted"
    (session,) = site.items("/sessions", by=member)
    assert (session["energy_kwh"], session["departure"]) == (20, at(8 * 60))


def test_the_next_members_tag_is_not_charged_to_a_driver_whose_stop_was_lost(new_site, plug):
    site = new_site()
    car, member = hurried(site), tagged(site)
    peer = plug(car["charger"])
    peer.start(at(0), 0)
    site.clear()
    peer.start(at(15), 2000, tag="04a2")
    assert site.session(car)["status"] == "ended"
    assert [session["ended_at"] for session in site.items("/sessions", by=member)] == [None]
    owes(site, car["member"], "0.6")


def test_a_2_0_1_transaction_may_begin_with_the_cable_or_with_the_tag(new_site, plug):
    site = new_site()
    member, charger = tagged(site), site.charger(connectors=3)
    peer, token = plug(charger, "2.0.1"), {"idToken": "04a2", "type": "ISO14443"}
    peer.transaction = "cable first"
    assert peer.event("Started", at(0), 0, evse={"id": 1}) == {}
    assert peer.event("Updated", at(0), idToken=token)["idTokenInfo"]["status"] == "Accepted"
    peer.transaction = "tag first"
    assert peer.event("Started", at(0), idToken=token)["idTokenInfo"]["status"] == "Accepted"
    peer.event("Updated", at(0), 0, evse={"id": 2})
    assert [session["connector"] for session in site.items("/sessions", by=member)] == [1, 2]
    peer.transaction = "app last"
    peer.event("Started", at(0), 0, evse={"id": 3})
    car = hurried(site, charger=charger)
    eventually(lambda: connector(site, charger, 3)["session_id"] == car["id"])


@both
def test_a_session_follows_the_driver_to_another_connector(new_site, plug, version):
    site = new_site()
    car = hurried(site, charger=site.charger(connectors=2))
    peer = plug(car["charger"], version)
    assert peer.start(at(0), connector=3) == "Invalid"
    assert peer.start(at(0), connector=2) == "Accepted"
    site.clear()
    peer.reaches(11_000, connector=2)
    assert (site.session(car)["connector"], peer.limit(connector=1)) == (2, 0)
    assert peer.start(at(15), connector=1) == "Invalid"


@pytest.mark.parametrize(
    ("version", "start", "stop"),
    [
        ("1.6", "RemoteStartTransaction", "RemoteStopTransaction"),
        ("2.0.1", "RequestStartTransaction", "RequestStopTransaction"),
    ],
)
def test_a_driver_starts_and_stops_from_the_app(new_site, plug, version, start, stop):
    site = new_site()
    car = hurried(site)
    path = f"/sessions/{car['id']}"

    def outcomes():
        return [command["status"] for command in site.items(f"{path}/commands", by=car)]

    assert site.request("POST", f"{path}/start", by=car).status_code == 409
    peer = plug(car["charger"], version)
    assert site.request("POST", f"{path}/stop", by=car).status_code == 409
    site.call("POST", f"{path}/start", by=car)
    eventually(lambda: outcomes() == ["accepted"])
    (asked,) = peer.got(start)
    assert peer.start(at(0), tag=asked.get("idTag") or asked["idToken"]["idToken"]) == "Accepted"
    peer.remote_status = "Rejected"
    site.call("POST", f"{path}/stop", by=car)
    eventually(lambda: outcomes() == ["accepted", "rejected"])
    assert peer.got(stop) == [{"transactionId": peer.transaction}]


@both
def test_a_whole_charge_that_is_reported_late_is_billed_in_its_own_slots(bench, new_server, plug, version):
    site = bench.new_site(test_clock=None)
    member, charger = tagged(site), site.charger()
    bench.run_to(1)
    bench.skip_to(61)
    bench.work()
    peer = plug(charger, version, url=new_server().url)
    peer.start(at(15), 1000, tag="04a2")
    peer.meter(at(30), 2000)
    peer.stop(at(40), 2500)
    owes(site, member, "0.45")
    (session,) = site.items("/sessions")
    assert (session["arrival"], session["ended_at"], drawn(site, 15, 30)) == (at(15), at(40), [1, 0.5])


def test_a_charger_whose_clock_is_wrong_is_billed_by_the_time_of_arrival(bench, new_server, plug):
    site = bench.new_site(test_clock=None, timezone="America/New_York")
    car = hurried(site, 8)
    peer = plug(car["charger"], url=new_server().url)
    peer.start("1970-01-01T00:00:05Z", 0)
    bench.run_to(5)
    peer.meter("2027-01-15T01:05:00", 500)  # Local time, without a zone.
    for minute in (10, 11):
        bench.run_to(minute)
        peer.meter(at(70), 1000)
    bench.run_to(20)
    peer.stop(at(80), 2000)
    rows = site.items(f"/chargers/{car['charger_id']}/readings")
    assert [(row["at"], row["register_kwh"]) for row in rows] == [
        (at(0), 0),
        (at(5), 0.5),
        (at(10), 1),
        (at(20), 2),
    ]
    owes(site, car["member"], "0.6")
    assert notices(site, car["charger"]) == {"stamp", "clock"}
