"""The handshake, the framing, and the life of a connection."""

import pytest
from sqlalchemy import text
from websockets.exceptions import ConnectionClosed, InvalidStatus

from app.limits import FRAME_BYTES
from app.store.database import connect
from tests.chargers.peer import VERSIONS, basic, dial
from tests.chargers.sites import (
    connection,
    connector,
    has_fault,
    hurried,
    notices,
    owes,
    registers,
    settles_on,
)
from tests.support.site import at, eventually


def refusal(url, identity, headers):
    with pytest.raises(InvalidStatus) as refused:
        dial(url, identity, headers)
    return refused.value.response


def test_only_a_chargers_own_id_and_token_get_in(service, new_site):
    site = new_site()
    charger, other = site.charger(), site.charger()
    own, token = charger["id"], charger["token"]
    assert len(token) <= 40  # The most that OCPP 2.0.1 has room for.
    for headers in (
        {},
        basic(own, "wrong"),
        basic(own, b"\xff\x00:\xfe"),
        basic(own, other["token"]),
        basic(own, site.operator["token"]),
        basic(other["id"], token),
        {"Authorization": "Basic !!!A"},
        {"Authorization": f"Bearer {token}"},
    ):
        answer = refusal(service.url, own, headers)
        assert (answer.status_code, answer.headers["WWW-Authenticate"][:5]) == (401, "Basic"), headers
    for identity in ("CP-1", 10**12, 10**30, f"{own}/x"):
        assert refusal(service.url, identity, basic(identity, token)).status_code == 404
    assert connection(site, charger)["online"] is False


def test_the_chargers_first_known_subprotocol_is_taken_and_none_means_1_6(service, new_site, plug):
    site = new_site()
    charger = site.charger()
    headers = basic(charger["id"], charger["token"])
    with dial(service.url, charger["id"], headers, ["ocpp2.1", "ocpp2.0.1", "ocpp1.6"]) as socket:
        assert socket.subprotocol == "ocpp2.0.1"
    with dial(service.url, charger["id"], headers, ["ocpp1.5"]) as socket, pytest.raises(ConnectionClosed):
        socket.recv(10)
    assert socket.close_code == 1002

    peer = plug(charger, offer=False)
    peer.reaches(0)
    assert (peer.socket.subprotocol, connection(site, charger)["version"]) == (None, "1.6")


def test_boot_heartbeat_and_status_in_1_6(new_site, plug):
    site = new_site()
    charger = site.charger(connectors=2)
    peer = plug(charger, boot=False)
    kind, call_id, answer = peer.send(
        '[2,"b","BootNotification",{"chargePointVendor":"Acme","chargePointModel":7,"firmwareVersion":"1\\u0000"}]'
    )
    assert (kind, call_id, answer["status"], answer["interval"]) == (3, "b", "Accepted", 60)
    assert peer.send('[2,"h","Heartbeat",{}]')[2]["currentTime"] >= answer["currentTime"][:19]
    frame = '[2,"s","StatusNotification",{"connectorId":"2","status":"Faulted","errorCode":"GroundFailure"}]'
    assert peer.send(frame) == [3, "s", {}]
    shown = connection(site, charger)
    assert (shown["online"], shown["vendor"], shown["model"], shown["firmware"]) == (True, "Acme", "7", "1")
    assert [(each["status"], each["error"]) for each in shown["connectors"]] == [
        (None, None),
        ("Faulted", "GroundFailure"),
    ]


def test_boot_heartbeat_and_status_in_2_0_1(new_site, plug):
    site = new_site()
    charger = site.charger()
    peer = plug(charger, "2.0.1", boot=False)
    frame = '[2,"b","BootNotification",{"reason":"PowerUp","chargingStation":{"vendorName":"Acme","model":"Two"}}]'
    assert peer.send(frame)[2]["status"] == "Accepted"
    assert list(peer.send('[2,"h","Heartbeat",{}]')[2]) == ["currentTime"]
    frame = """[2,"s","StatusNotification",
        {"timestamp":"2027-01-15T06:00:00Z","connectorStatus":"Occupied","evseId":1,"connectorId":2}]"""
    assert peer.send(frame) == [3, "s", {}]
    assert (connection(site, charger)["model"], connector(site, charger)["status"]) == ("Two", "Occupied")
    assert peer.call("DataTransfer", {"vendorId": "x"}) == {"status": "UnknownVendorId"}


@pytest.mark.parametrize(
    ("version", "malformed"), [("1.6", "FormationViolation"), ("2.0.1", "FormatViolation")]
)
def test_nonsense_is_answered_and_noted_and_the_connection_lives_on(new_site, plug, version, malformed):
    site = new_site()
    charger = site.charger()
    peer = plug(charger, version)
    for frame in ("not json", "{}", "[]", "[2]", '[9,"a","b",{}]', "[" * 50_000, b"\xff", "9" * 5000):
        assert peer.send(frame)[:3] == [4, "-1", malformed], frame[:20]
    assert peer.send('[2,"a","MeterValues",[1]]')[:3] == [4, "a", malformed]
    assert peer.send('[2,"b","Juggle\\u0000\\ud800",{}]')[:3] == [4, "b", "NotImplemented"]
    assert peer.send('[2,"c","Reset",{}]')[:3] == [4, "c", "NotSupported"]
    assert peer.send('[2,"d","Authorize",{}]')[:3] == [4, "d", "ProtocolError"]
    peer.socket.send('[3,"nobody asked",{}]')
    actions = ["StartTransaction", "StopTransaction"] if version == "1.6" else ["TransactionEvent"]
    names = [
        "connectorId",
        "evseId",
        "evse",
        "idTag",
        "idToken",
        "meterStart",
        "meterStop",
        "timestamp",
        "status",
    ]
    names += ["transactionId", "transactionInfo", "meterValue", "transactionData", "eventType"]
    nested = {"id": 10**12, "transactionId": "\0x", "idToken": [], "sampledValue": [{"value": "NaN"}, 1]}
    for action in [*actions, "MeterValues", "StatusNotification", "BootNotification"]:
        for junk in (None, -1, 10**40, 1.5, True, "\0\ud800", "0001-01-01T00:00+23:00", [nested], nested):
            peer.call(action, dict.fromkeys(names, junk))
    assert {"malformed", "unknown_action", "stamp", "meter_value"} <= notices(site, charger)
    assert site.items("/sessions") == []


def test_a_frame_over_the_limit_closes_the_connection(new_site, plug):
    peer = plug(new_site().charger())
    with pytest.raises(ConnectionClosed):
        for _ in range(10):
            peer.send(" " * (FRAME_BYTES + 1))
    assert peer.closed_with() in (1009, 1006)  # The close frame is lost if the reset overtakes it.


def test_a_revoked_token_or_a_newer_connection_ends_the_connection(new_site, plug):
    site = new_site()
    charger = site.charger()
    older = plug(charger)
    newer = plug(charger)
    assert older.closed_with() == 1008
    newer.reaches(0)
    assert (connection(site, charger)["online"], connector(site, charger)["fault"]) == (True, None)
    site.call("DELETE", f"/chargers/{charger['id']}/token")
    assert newer.closed_with() == 1008
    has_fault(site, charger, "is offline")


@pytest.mark.parametrize("version", VERSIONS)
def test_after_a_reboot_the_charger_gets_its_profiles_again(new_site, plug, version):
    site = new_site()
    car = hurried(site)
    peer = plug(car["charger"], version)
    peer.start(at(0))
    site.clear()
    peer.reaches(11_000)
    peer.held.clear()
    peer.boot().reaches(11_000, purposes=["TxProfile"])


def test_after_a_restart_a_charger_that_says_nothing_gets_its_profile(bench, new_server, plug):
    site, server = bench.new_site(), new_server()
    car = hurried(site)
    peer = plug(car["charger"], url=server.url)
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 11)
    server.stop()
    assert connector(site, car["charger"])["fault"] == "is offline"
    again = plug(car["charger"], url=new_server().url, boot=False)
    again.reaches(11_000, bench.clock(), purposes=["TxProfile"])
    assert again.held[1, "TxProfile"]["transactionId"] == peer.transaction


def test_the_chargers_of_a_process_that_died_are_found_offline(bench, new_server, plug):
    site = bench.new_site()
    car = hurried(site)
    peer = plug(car["charger"], url=new_server().url)
    peer.start(at(0))
    site.clear()
    settles_on(site, peer, 11)
    with bench.engine.begin() as db:
        db.execute(text("INSERT INTO ocpp_gateways VALUES ('dead', now() - interval '1 second')"))
        db.execute(text("UPDATE ocpp_stations SET gateway_id = 'dead', link_id = 'lost'"))
    assert has_fault(site, car["charger"], "is offline")["reserved_kw"] == 11


def test_nothing_is_acknowledged_while_the_database_is_away(service, bench, new_server, plug):
    site, url = bench.new_site(), new_server().url
    car = hurried(site)
    charger = car["charger"]
    peer = plug(charger, url=url)
    peer.start(at(0), 1000)
    site.clear()
    name = bench.settings.database_url.partition("dbname=")[2].split()[0]
    server = connect(service.settings.database_url, autocommit=True)
    frame = f'[2,"x","StopTransaction",{{"transactionId":{peer.transaction},"meterStop":3000,"timestamp":"{at(15)}"}}]'
    with server.connect() as db:
        db.execute(text(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false"))
        db.execute(text(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"))
        try:
            eventually(
                lambda: not db.scalar(text(f"SELECT count(*) FROM pg_stat_activity WHERE datname = '{name}'"))
            )
            assert (peer.send(frame), peer.closed_with()) == (None, 1013)
            assert refusal(url, charger["id"], basic(charger["id"], charger["token"])).status_code == 503
        finally:
            db.execute(text(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true"))
    server.dispose()
    assert plug(charger, url=url, boot=False).send(frame) == [3, "x", {}]
    assert registers(site, charger) == [1, 3]
    owes(site, car["member"], "0.6")
