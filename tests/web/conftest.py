"""Real Chromium on the real service. A console error or a request to another host fails the test."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.visitor import SIZES, Visitor

OFF_THE_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PATIENCE_MS = 30_000


@pytest.fixture(scope="session")
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    if os.environ.get("CI") == "true":
        pytest.fail("Chromium is not on PATH, and CI must run the console's tests")
    pytest.skip("Chromium is not on PATH, so the console is not tested")


# Playwright keeps an event loop running while it is open, which would get in the way of other packages' tests.
@pytest.fixture(scope="package")
def browser(chromium):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFF_THE_NETWORK)


@pytest.fixture(scope="package")
def devices(browser):
    """One profile for each size, as a new one is slow to start. Their zone is none of the markets'."""
    profiles = {}
    for size, traits in SIZES.items():
        profiles[size] = browser.new_context(timezone_id="Asia/Tokyo", locale="en-US", **traits)
        profiles[size].new_page()  # This blank tab keeps the window open between tests.
    return profiles


@pytest.fixture
def visit(devices, service):
    """Opens the console in a new tab."""
    visitors = []

    def arrive(token=None, size="desktop"):
        visitors.append(Visitor(devices[size].new_page(), service.url))
        visitors[-1].page.goto(f"{service.url}/#token={token}" if token else service.url)
        return visitors[-1]

    yield arrive
    faults = [fault for visitor in visitors for fault in visitor.faults()]
    for page in [page for device in devices.values() for page in device.pages[1:]]:
        page.evaluate("localStorage.clear()")
        page.close()
    assert faults == []


@pytest.fixture(params=SIZES)
def size(request):
    return request.param
