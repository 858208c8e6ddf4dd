"""Someone at the console, who finds things by their visible names."""

import re

from playwright.sync_api import expect

SIZES = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 740}, "has_touch": True, "color_scheme": "dark"},
}


class Visitor:
    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.requested = []
        self._errors = []
        self._expected = []
        self._listeners = {
            "request": lambda request: self.requested.append(request.url),
            "pageerror": lambda error: self._errors.append(str(error)),
            "console": lambda message: message.type == "error" and self._errors.append(message.text),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)

    def leave(self):
        """Leave the tab with nothing remembered, on a page of the same site, which keeps its process."""
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        self.page.unroute_all()
        self.page.goto(f"{self.url}/healthz")
        self.page.evaluate("localStorage.clear(), sessionStorage.clear()")

    def expect_refusal(self, what):
        """Chromium logs each failed request as an error. Name the status or cause of those that a test provokes."""
        self._expected.append(f"Failed to load resource.*{what}")

    def faults(self):
        errors = [text for text in self._errors if not any(re.match(known, text) for known in self._expected)]
        return errors + [url for url in self.requested if not url.removeprefix("blob:").startswith(self.url)]

    @property
    def front(self):
        """The dialog, if one is open."""
        return self.page.locator("dialog[open], body:not(:has(dialog[open]))")

    def open(self, tab):
        link = self.page.get_by_role("navigation", name="Sections").get_by_role("link", name=tab, exact=True)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        self.page.get_by_role("heading", level=1).wait_for()

    def press(self, name):
        self.front.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()

    def field(self, label):
        return self.front.get_by_label(re.compile(rf"^{re.escape(label)}( \(optional\))?$"))

    def fill(self, values):
        for label, value in values.items():
            if value is True:
                self.field(label).check()
            else:
                self.field(label).fill(str(value))

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def sees(self, *texts):
        """The texts are on show, and the page fits the screen's width."""
        for text in texts:
            self.page.get_by_text(text).locator("visible=true").first.wait_for()
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def sees_figure(self, label, value):
        term = self.page.get_by_role("term").filter(has_text=re.compile(f"^{re.escape(label)}$")).first
        expect(term.locator("+ dd")).to_have_text(value)

    def row(self, card, text):
        return self.card(card).get_by_role("row").filter(has_text=text).get_by_role("cell")

    def chart_row(self, card, text):
        """A row of the table that holds a chart's values."""
        if not self.card(card).locator("figure details[open]").count():
            self.card(card).get_by_text("Show as a table").click()
        return self.row(card, text)

    def step(self, until):
        self.press("Step")
        expect(self.page.locator(".clock time")).to_contain_text(until)

    def looks_again(self):
        """Come back to the tab, which refreshes it without the wait for its timer."""
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
