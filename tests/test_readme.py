"""The README's walk runs as written, and the manual's links lead somewhere."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.site import ADMIN_TOKEN

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not shutil.which("curl"), reason="the walk needs curl")
def test_the_walk_ends_at_the_setpoint_and_the_spread_that_it_names(service):
    section = (ROOT / "README.md").read_text().partition("## From nothing to a cleared slot")[2]
    walk = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[1]
    walk = walk.replace("http://127.0.0.1:8000", service.url).replace("only-for-this-walk", ADMIN_TOKEN)
    run = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", walk], capture_output=True, text=True, timeout=120
    )
    assert (run.stdout.splitlines()[-2:], run.stderr) == (["8.0", "0.10"], "")
    assert "urn:voltfair" not in run.stdout


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            headings = (
                re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                if anchor and target.exists()
                else []
            )
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
