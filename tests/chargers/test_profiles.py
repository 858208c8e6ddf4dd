"""What chargers are told, and that the site's limit holds whatever they do."""

import threading
import time
from datetime import timedelta

import pytest

from app.chargers import programmer
from tests.api.test_broker import FIXED, facility, supply
from tests.chargers.peer import VERSIONS
from tests.chargers.sites import connector, has_fault, hurried, settles_on
from tests.support.site import T0, at, eventually

both = pytest.mark.parametrize("version", VERSIONS)
QUIET_SECONDS = 0.7
"""Several turns of the gateway, in which something must not happen."""


def minute(minutes):
    return T0 + timedelta(minutes=minutes)


def _last_schedule(peer, field):
    """The last call that set the transaction's profile. The connector's default may come before or after."""
    calls = peer.got("SetChargingProfile")
    return [call for call in calls if call[field]["chargingProfilePurpose"] == "TxProfile"][-1]


def test_a_1_6_profile_in_full(bench, new_server, plug):
    site = bench.new_site()
    car = hurried(site)
    peer = plug(car["charger"], unit="Current", url=new_server().url)
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 11, amps=15.9)
    schedule = {
        "startSchedule": "2027-01-15T05:59:00Z",
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 15.9, "numberPhases": 3}],
    }
    assert _last_schedule(peer, "csChargingProfiles") == {
        "connectorId": 1,
        "csChargingProfiles": {
            "chargingProfileId": 2,
            "transactionId": peer.transaction,
            "stackLevel": 1,
            "chargingProfilePurpose": "TxProfile",
            "chargingProfileKind": "Absolute",
            "chargingSchedule": schedule,
        },
    }
    assert {(each["chargingProfilePurpose"], each["chargingProfileId"]) for each in peer.accepted} == {
        ("TxDefaultProfile", 1),
        ("TxProfile", 2),
    }


def test_a_2_0_1_profile_in_full(bench, new_server, plug):
    site = bench.new_site()
    car = hurried(site)
    peer = plug(car["charger"], "2.0.1", unit="A,W", url=new_server().url)
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 11)
    schedule = {
        "id": 2,
        "startSchedule": "2027-01-15T05:59:00Z",
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 11_000, "numberPhases": 3}],
    }
    assert _last_schedule(peer, "chargingProfile") == {
        "evseId": 1,
        "chargingProfile": {
            "id": 2,
            "transactionId": peer.transaction,
            "stackLevel": 1,
            "chargingProfilePurpose": "TxProfile",
            "chargingProfileKind": "Absolute",
            "chargingSchedule": [schedule],
        },
    }


@pytest.mark.parametrize(
    ("version", "unit", "kw", "phases", "voltage", "limit"),
    [
        ("1.6", "Current", 6.9, 3, 230, 10),
        ("2.0.1", "A", 2.3, 1, 230, 10),
        ("1.6", "Current", 4.14, 3, 230, 6),
        ("1.6", "A", 1.9, 1, 120, 15.8),
        ("1.6", "Power", 6.9, 3, 230, 6900),
        ("1.6", "W", 2.3, 1, 230, 2300),
        ("2.0.1", None, 6.9, 3, 230, 10),
    ],
)
def test_the_limit_is_in_the_chargers_unit(new_site, plug, version, unit, kw, phases, voltage, limit):
    site = new_site()
    car = hurried(site, kw=kw, charger=site.charger(kw, phases=phases, voltage=voltage))
    peer = plug(car["charger"], version, unit=unit)
    site.clear()
    peer.reaches(limit)
    assert peer.accepted[-1]["schedule"]["chargingSchedulePeriod"][0]["numberPhases"] == phases


def test_a_charger_that_names_no_unit_and_rejects_amps_gets_watts(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(
        car["charger"],
        unit=None,
        on_profile=lambda profile: (
            "Accepted" if profile["schedule"]["chargingRateUnit"] == "W" else "Rejected"
        ),
    )
    site.clear()
    peer.reaches(11_000)


@both
def test_each_slots_profiles_say_what_the_setpoint_route_says(new_site, plug, version):
    site = new_site(import_limit_kw=15)
    cars = [site.car(4, at(30)), site.car(5, at(45))]
    peers = [plug(car["charger"], version) for car in cars]
    for peer in peers:
        peer.start(at(0))
    for _ in range(4):
        site.clear()
        for peer in peers:
            setpoint = site.setpoint(peer.charger)
            peer.reaches(round(setpoint["power_kw"] * 1000), purposes=["TxProfile"])
            peer.reaches(round(setpoint["fallback_kw"] * 1000), purposes=["TxDefaultProfile"])


def test_a_slot_that_changes_nothing_still_sends_its_profile_and_an_ended_session_gets_zero(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"])
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 11)
    before = len(peer.accepted)
    site.clear()
    assert [profile["limit"] for profile in eventually(lambda: peer.accepted[before:])] == [11_000]
    site.call("DELETE", f"/sessions/{car['id']}")
    peer.reaches(0)
    peer.reaches(0, purposes=["TxDefaultProfile"])


@pytest.fixture
def handover(bench, new_server, plug):
    """On 11 kW, one car has the first slot and another the second. Their chargers are on different servers."""
    site = bench.new_site(import_limit_kw=11)
    cars = [site.car(2.75, at(15)), site.car(11, at(75))]
    peers = [plug(car["charger"], v, url=new_server().url) for car, v in zip(cars, VERSIONS, strict=True)]
    for peer in peers:
        peer.start(at(0))
    site.clear()
    settles_on(site, peers[0], 11)
    peers[1].reaches(0, T0, purposes=["TxProfile"])
    return site, *peers


def test_a_higher_limit_waits_for_the_lower_one_in_another_process(bench, handover):
    site, first, second = handover
    let_go = threading.Event()
    first.on_profile = lambda profile: let_go.wait(8) and "Accepted"
    site.clear()
    bench.skip_to(1)
    time.sleep(QUIET_SECONDS)
    assert second.limit(T0) == 0
    let_go.set()
    second.reaches(11_000, minute(1))
    assert first.limit(minute(1)) == 0


@pytest.mark.parametrize(
    ("answer", "fault"), [("Rejected", "rejects its profile"), (None, "does not answer")]
)
def test_a_lowering_that_fails_keeps_its_room_until_it_succeeds(handover, monkeypatch, answer, fault):
    site, first, second = handover
    monkeypatch.setattr(programmer, "ANSWER_SECONDS", 0.5)
    first.on_profile = lambda profile: answer
    site.clear()
    assert has_fault(site, first.charger, fault)["reserved_kw"] == 11
    time.sleep(QUIET_SECONDS)
    assert second.limit(T0) == 0
    assert fault in " ".join(alert["detail"] for alert in site.items("/alerts"))
    first.on_profile = lambda profile: "Accepted"
    second.reaches(11_000, T0)
    assert (first.limit(T0), connector(site, first.charger)["fault"]) == (0, None)


def _lose_one_of_two(site, plug, gone, stays):
    """Both cars start, and the first one's charger goes offline at 11 kW. Gives the two chargers."""
    first, second = plug(gone["charger"]), plug(stays["charger"])
    first.start(at(0))
    second.start(at(0))
    site.clear()
    settles_on(site, first, 11)
    first.close()
    return first, second


def test_an_offline_chargers_draw_stays_reserved_and_its_car_is_taken_back_in(new_site, plug):
    site = new_site(import_limit_kw=15)
    gone, stays = hurried(site, 8), site.car(80, at(120))
    first, second = _lose_one_of_two(site, plug, gone, stays)
    assert has_fault(site, first.charger, "is offline")["reserved_kw"] == 11
    site.setpoint(first.charger)  # A poll does not lift the fault.
    assert site.clear()["reserved_kw"] == 11
    assert site.setpoint(second.charger)["power_kw"] == 4
    assert site.session(gone)["cuts"][0]["cause"] == "charger_silent"

    plug(gone["charger"]).reaches(11_000, purposes=["TxProfile"])
    eventually(lambda: site.setpoint(first.charger)["power_kw"] == 11)
    settles_on(site, second, 4)
    assert (second.limit(), site.session(gone)["promised_kwh"]) == (4000, 22)


def test_off_the_grid_a_lost_chargers_draw_is_reserved_and_its_return_gives_no_unsold_energy(new_site, plug):
    site = new_site(mechanism="broker", price=None, import_limit_kw=15, options=FIXED)
    supply(site, 0, 100)
    _, (gone, stays) = facility(site, [0.2, 0.8], max_kw=11)
    first, second = _lose_one_of_two(site, plug, gone, stays)
    has_fault(site, first.charger, "is offline")
    assert (site.clear()["reserved_kw"], site.setpoint(second.charger)["power_kw"]) == (11, 4)
    settles_on(site, second, 4)
    plug(gone["charger"]).reaches(0, purposes=["TxProfile"])
    time.sleep(QUIET_SECONDS)
    assert (site.session(gone)["delivered_kwh"], second.limit()) == (2.75, 4000)


def test_off_the_grid_a_faulty_charger_lowers_no_other_while_the_limit_has_room(new_site, plug):
    site = new_site(mechanism="broker", price=None, import_limit_kw=22, options=FIXED)
    supply(site, 0, 100)
    _, (car,) = facility(site, [0.2], max_kw=11)
    site.clear()
    faulty = plug(site.charger(), on_profile=lambda profile: "Rejected")
    has_fault(site, faulty.charger, "rejects its profile")
    plug(car["charger"]).reaches(11_000)


def test_the_operator_frees_what_is_reserved_for_a_charger_that_is_switched_off(new_site, plug):
    site = new_site()
    charger = site.charger()
    path = f"/chargers/{charger['id']}/connection"
    peer = plug(charger, on_profile=lambda profile: "NotSupported")
    assert has_fault(site, charger, "rejects its profile")["reserved_kw"] == 11
    assert site.request("DELETE", path).status_code == 409
    peer.close()
    assert has_fault(site, charger, "is offline")["reserved_kw"] == 11
    site.call("DELETE", path)
    assert site.clear()["reserved_kw"] == 0


@both
@pytest.mark.parametrize("evidence", ["register", "power"])
def test_a_charger_that_ignores_its_profile_is_flagged_and_the_others_come_down(
    new_site, plug, version, evidence
):
    site = new_site(import_limit_kw=15)
    other, cheat = hurried(site, 8), site.car(80, at(120))
    honest, peer = plug(other["charger"]), plug(cheat["charger"], version)
    honest.start(at(0))
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 4)
    honest.reaches(11_000)
    peer.meter(at(5), 333)
    assert connector(site, peer.charger)["fault"] is None
    if evidence == "register":
        peer.meter(at(10), 1250)
    else:
        peer.sampled(at(10), [{"value": "11000", "measurand": "Power.Active.Import"}])
    assert has_fault(site, peer.charger, "ignores its profile")["reserved_kw"] == 11
    honest.reaches(4000)
    assert site.clear()["reserved_kw"] == 11
    peer.stop(at(30), 4000)
    has_fault(site, peer.charger, None)


def test_a_transaction_that_the_charger_has_lost_does_not_keep_it_flagged(new_site, plug):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"])
    peer.start(at(0))
    peer.reaches(0, purposes=["TxProfile"])
    peer.on_profile = lambda profile: "Rejected" if "transactionId" in profile else "Accepted"
    peer.call("StatusNotification", {"connectorId": 1, "status": "Available", "errorCode": "NoError"})
    site.clear()
    eventually(lambda: not connector(site, car["charger"])["in_transaction"])
    assert connector(site, car["charger"])["fault"] is None


@pytest.mark.parametrize("periods", [None, 1])
def test_on_the_wall_clock_the_limit_holds_at_every_moment_after_every_profile(
    bench, new_server, plug, periods
):
    site = bench.new_site(test_clock=None, import_limit_kw=11)
    bench.work()
    cars = [site.car(5.5, at(30)), site.car(8, at(75))]
    peers, totals, one_at_a_time = [], [], threading.Lock()

    def watch(peer):
        def accept(profile):
            with one_at_a_time:
                peer.held[1, profile["chargingProfilePurpose"]] = profile
                moments = [bench.clock() + timedelta(seconds=20 * step) for step in range(150)]
                totals.append(max(sum(each.limit(moment) or 0 for each in peers) for moment in moments))
            return "Accepted"

        return accept

    for car, version in zip(cars, VERSIONS, strict=True):
        peers.append(peer := plug(car["charger"], version, url=new_server().url, periods=periods))
        peer.on_profile = watch(peer)
        peer.start(at(0))
    first, second = peers
    first.reaches(11_000, minute(0))
    bench.run_to(14.6)
    first.reaches(11_000, minute(29))
    second.reaches(11_000, minute(31))  # Its fallback, should it hear no more.
    assert (first.limit(minute(31)), second.limit(minute(29))) == (0, 0)

    bench.run_to(29.6)
    if periods is None:
        second.reaches(_dispatched_w(site, 30), minute(30.1), purposes=["TxProfile"])
        assert (first.limit(minute(29.9)), second.limit(minute(29.9))) == (11_000, 0)
    bench.run_to(30.1)
    second.reaches(setpoint_w := _dispatched_w(site, 30), minute(30.1), purposes=["TxProfile"])
    assert setpoint_w > 10_000
    assert max(totals) == 11_000
    assert periods is None or {
        len(each["schedule"]["chargingSchedulePeriod"]) for each in first.accepted
    } == {1}


def _dispatched_w(site, minutes):
    return round(max(row["power_kw"] for row in site.items(f"/slots/{at(minutes)}/dispatch")) * 1000)


def test_a_last_remainder_ends_within_its_slot(bench, new_server, plug):
    site = bench.new_site(test_clock=None)
    bench.work()
    car = site.car(0.69, at(60), charger=site.charger(min_kw=4.14))  # Ten minutes at the minimum.
    peer = plug(car["charger"], url=new_server().url)
    peer.start(at(0))
    peer.reaches(4140, minute(9.9), purposes=["TxProfile"])
    peer.reaches(0, minute(20), purposes=["TxDefaultProfile"])
    assert (peer.limit(minute(10)), peer.limit(minute(20))) == (0, 0)


def test_a_connected_charger_never_falls_silent_and_runs_on_its_fallback_without_a_worker(
    bench, new_server, plug
):
    site = bench.new_site(test_clock=None)
    car = site.car(80, at(600))
    peer = plug(car["charger"], url=new_server().url)
    peer.start(at(0))
    bench.run_to(15)
    bench.skip_to(100)
    eventually(lambda: site.get(f"/chargers/{car['charger_id']}")["seen_at"] == at(100))
    peer.reaches(11_000, minute(100), purposes=["TxProfile"])
    bench.work()
    assert site.get(f"/chargers/{car['charger_id']}")["out_of_reach"] is False


def test_less_is_reserved_once_an_offline_chargers_schedule_has_run_out(bench, new_server, plug):
    site = bench.new_site(test_clock=None)
    bench.work()
    car = hurried(site, 1)
    peer = plug(car["charger"], url=new_server().url)
    peer.start(at(0))
    settles_on(site, peer, 11)
    peer.close()
    has_fault(site, peer.charger, "is offline")
    bench.run_to(15)
    assert site.get(f"/slots/{at(15)}")["reserved_kw"] == 0
