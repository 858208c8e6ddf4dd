"""Tokens stay out of sight, text stays text, and trouble is said."""

from playwright.sync_api import expect

from tests.support.site import at, eventually

MARKUP = "<b>Tom</b> & <img src=x onerror=alert(1)>" + "m" * 120


def test_a_links_token_leaves_the_address_and_reaches_no_url_or_log(visit, new_site, service_log):
    site = new_site()
    token = site.member()["token"]
    member = visit(token)
    member.sees("Plug in")
    assert member.page.url == f"{member.url}/"
    member.page.reload()
    member.sees("Plug in")
    assert not [url for url in member.requested if token in url]
    assert token not in service_log.read_text()

    member.press("Sign out")
    member.page.reload()
    member.sees("Token or sign-in link")
    assert token not in member.page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_a_token_that_does_not_or_no_longer_works_leads_to_the_sign_in(visit, new_site):
    site = new_site()
    operator = visit("no-such-token")
    operator.expect_refusal(401)
    operator.sees("This sign-in link does not work.")
    operator.fill({"Token or sign-in link": site.charger()["token"]})
    operator.press("Sign in")
    operator.sees("This token belongs to a charger.")

    operator.fill({"Token or sign-in link": f"{operator.url}/#token={site.operator['token']}"})
    operator.press("Sign in")
    operator.open("Settings")
    operator.press("New operator link…")
    held = []
    operator.page.route("**/token", lambda route: held.append((route, route.fetch())))
    operator.press("Make a new link")
    route, answer = eventually(lambda: operator.page.wait_for_timeout(10) or held)[0]
    with operator.page.expect_response(lambda response: response.status == 401):
        operator.looks_again()  # A refresh gets there before the new token does.
    route.fulfill(response=answer)
    operator.sees("Sign-in link for")
    site.operator["token"] = operator.field("Sign-in link").input_value().split("=")[1]
    operator.press("Done")
    operator.open("Members")  # Still signed in.

    site.call("DELETE", "/token")
    operator.looks_again()
    operator.sees("Your sign-in has ended.")


def test_names_stay_text_and_fit_a_phone(visit, new_site):
    site = new_site()
    site.car(5, at(60), member=site.member(5, name=MARKUP, area=MARKUP), charger=site.charger(name=MARKUP))
    site.clear()
    operator = visit(site.operator["token"], "phone")
    for tab in ("Today", "Slot", "Members", "Chargers"):
        operator.open(tab)
        operator.sees(MARKUP)
        assert operator.page.locator("main b, main img").count() == 0


def test_a_lost_connection_is_said_and_a_repeated_form_adds_once(visit, new_site):
    site = new_site()
    operator = visit(site.operator["token"])
    operator.expect_refusal("ERR_")
    operator.open("Members")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    operator.page.route(f"**{site.path}/members", lose_the_answer, times=1)
    operator.press("Add a member")
    operator.fill({"Name": "Flat 4"})
    operator.press("Add member")
    operator.sees("The server does not answer.")
    operator.press("Add member")
    operator.sees("Sign-in link for Flat 4")
    assert len(site.items("/members")) == 1
    operator.press("Done")

    operator.page.route("**/v1/**", lambda route: route.abort())
    operator.sees("This page may be out of date.", "Flat 4")  # By its own timer.
    operator.follow("Chargers")
    operator.sees("This could not be loaded")
    operator.page.unroute("**/v1/**")
    operator.sees("No chargers yet")  # By the timer again.


def test_a_chart_is_read_and_followed_by_keyboard(visit, new_site):
    site = new_site()
    operator = visit(site.operator["token"])
    operator.sees("Prices")
    operator.card("Prices").get_by_role("img").focus()
    for key in ("Home", "ArrowRight"):
        operator.page.keyboard.press(key)
    expect(operator.card("Prices").locator(".tip")).to_contain_text("06:15\u201306:30Grid price€0.300")
    operator.page.keyboard.press("Enter")
    expect(operator.page.get_by_role("heading", level=1)).to_have_text("Slot 06:15\u201306:30")
    expect(operator.page.get_by_role("heading", level=1)).to_be_focused()


def test_a_rounding_crumb_is_shown_as_no_money(visit):
    shown = visit().page.evaluate("""async () => {
        const main = document.querySelector("script[src$='/main.js']").src;
        const { money, unsigned } = await import(new URL("core/format.js", main));
        return [0.1 + 0.2 - 0.3, 0.3 - 0.2 - 0.1, "-1.25"].map((amount) => money(unsigned(amount), "EUR"));
    }""")
    assert shown == ["€0.00", "€0.00", "€1.25"]
