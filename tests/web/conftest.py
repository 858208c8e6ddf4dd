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


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects.
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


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
    return {
        size: browser.new_context(timezone_id="Asia/Tokyo", locale="en-US", **traits)
        for size, traits in SIZES.items()
    }


@pytest.fixture
def visit(devices, service):
    """Opens the console in a tab of its own. Tabs are slow to start too, so later tests use them again."""
    visitors = []
    free_tabs = {size: device.pages for size, device in devices.items()}

    def arrive(token=None, size="desktop"):
        tab = free_tabs[size].pop(0) if free_tabs[size] else devices[size].new_page()
        visitors.append(Visitor(tab, service.url))
        tab.goto(f"{service.url}/#token={token}" if token else service.url)
        return visitors[-1]

    yield arrive
    faults = [fault for visitor in visitors for fault in visitor.faults()]
    used = [visitor.page for visitor in visitors]
    for visitor in visitors:
        visitor.leave()
    for size, device in devices.items():
        for opened_by_a_link in set(device.pages) - {*used, *free_tabs[size]}:
            opened_by_a_link.close()
    assert faults == []


@pytest.fixture(params=SIZES)
def size(request):
    return request.param
