"""Generated requests, valid and not, against the real service: no 500, and no answer outside the description."""

import os
import subprocess
import sys

from app.services.mechanism import MECHANISMS
from tests.support.site import ADMIN_TOKEN, Site, at

EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES", "4")
PHASES = os.environ.get("SCHEMATHESIS_PHASES", "examples,fuzzing")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def places(http, mechanism):
    """Real things for the path parameters, so that requests get past the 404."""
    site = Site(http, mechanism=mechanism)
    car = site.car(5, at(600), member=site.member(15))
    site.clear()
    ids = {"market_id": site.id, "member_id": car["member_id"], "charger_id": car["charger_id"]}
    ids |= {"session_id": car["id"], "start": at(15)}
    return "parameters = {" + ", ".join(f'"path.{name}" = {value!r}' for name, value in ids.items()) + "}"


def test_no_request_gets_a_500_or_an_undescribed_answer(service, http, tmp_path):
    config = [places(http, "internal")]
    for mechanism in MECHANISMS[1:]:
        config += ["[[operations]]", f'include-path-regex = "/{mechanism}"', places(http, mechanism)]
    (tmp_path / "schemathesis.toml").write_text("\n".join(config))
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        f"{service.url}/openapi.json",
        "--checks",
        CHECKS,
    ]
    command += [
        "--header",
        f"Authorization: Bearer {ADMIN_TOKEN}",
        "--max-examples",
        EXAMPLES,
        "--phases",
        PHASES,
    ]
    command += [
        "--seed",
        "1",
        "--generation-database",
        "none",
        "--suppress-health-check",
        "all",
        "--no-color",
    ]
    # These would take the things above away from the other routes.
    command += ["--exclude-operation-id-regex", "^(retire_|end_session)"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
    assert "passed" in run.stdout
