"""A whole charge against npm's ocpp-rpc, which shares no code with the gateway."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.chargers.peer import VERSIONS
from tests.chargers.sites import notices, owes

FOLDER = Path(__file__).parent / "independent"
INSTALL = "npm install --prefix tests/chargers/independent --no-package-lock --ignore-scripts"


@pytest.fixture
def node():
    found = shutil.which("node")
    if found and (FOLDER / "node_modules" / "ocpp-rpc").is_dir():
        return found
    cause = f"ocpp-rpc is not installed; run `{INSTALL}`" if found else "Node.js is not installed"
    return pytest.fail(cause) if os.environ.get("CI") == "true" else pytest.skip(cause)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_independent_charger_goes_from_its_tag_to_the_statement(node, service, new_site, version):
    site = new_site()
    member, charger = site.member(), site.charger(6.9)
    site.call("POST", f"/members/{member['id']}/tags", {"tag": "C0FFEE"}, by=member)
    habit = {"energy_kwh": 3.45, "departures": [{"day": "friday", "time": "06:30"}]}
    site.call("PUT", f"/members/{member['id']}/habit", habit, by=member)
    command = [node, FOLDER / "charge.js", "ws" + service.url[4:], str(charger["id"]), version, "C0FFEE"]
    environment = os.environ | {"CHARGER_TOKEN": charger["token"]}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            for _ in range(2):
                site.clear()
                assert process.stdout.readline() == "drew 6900 W\n"
            (session,) = site.items("/sessions", by=member)
            site.call("POST", f"/sessions/{session['id']}/stop", by=member)
            assert process.wait(30) == 0
        finally:
            process.kill()
    owes(site, member, "1.035")  # Half an hour at 10 A on three phases is 3.45 kWh, at 0.30.
    assert (site.session(session)["status"], notices(site, charger)) == ("ended", set())
    assert [row["register_kwh"] for row in site.items(f"/chargers/{charger['id']}/readings")] == [
        5,
        6.725,
        8.45,
    ]
