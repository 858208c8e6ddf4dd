"""What each release promised still holds. The folders are written by `record.py`, and never change."""

import json
from pathlib import Path

import pytest

from app.embedded import backup
from app.services.upkeep import bring_up_to_date
from tests.releases.surface import public_names
from tests.support.fixtures import audit_findings
from tests.support.site import ADMIN_TOKEN, bearer

RELEASES = sorted(names.parent for names in Path(__file__).parent.glob("*/names.txt"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def cut_to(answer, recorded):
    """The answer without the fields that it has gained since."""
    if isinstance(answer, dict) and isinstance(recorded, dict):
        return {name: cut_to(value, recorded[name]) for name, value in answer.items() if name in recorded}
    if isinstance(answer, list) and isinstance(recorded, list) and len(answer) == len(recorded):
        return list(map(cut_to, answer, recorded))
    return answer


@every_release
def test_every_public_name_is_still_there_and_no_migration_was_edited(release):
    assert set((release / "names.txt").read_text().splitlines()) - set(public_names()) == set()


@every_release
def test_stored_markets_open_whole_go_on_trading_and_pass_the_audit(release, new_bench):
    bench = new_bench()
    backup.check(release / "backup.voltfair")
    backup.load(bench.settings.database_url, release / "backup.voltfair", replace=True)
    bring_up_to_date(bench.settings)
    bench.http.headers.update(bearer(ADMIN_TOKEN))

    for path, recorded in map(json.loads, (release / "answers.jsonl").read_text("utf-8").splitlines()):
        assert cut_to(bench.http.get(path).json(), recorded) == recorded, path

    markets = bench.http.get("/v1/markets").json()["items"]
    assert len(markets) >= 4
    for market in markets:
        slot = f"/v1/markets/{market['id']}/slots/{market['next_slot']}"
        bench.http.post(f"{slot}/clear")
        bench.work()
        cleared = bench.http.get(slot).json()
        assert (cleared["status"], cleared["fallback"]) == ("cleared", None)
        assert audit_findings(bench.engine, market["id"]) == []
