"""Bad input, stated limits, idempotency and tokens."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app import limits
from app.services.market import load_market, lock_market
from tests.support.site import ADMIN_TOKEN, Site, at, bearer, eventually

OFFER = f"/slots/{at(0)}/offer"


@pytest.fixture(scope="module")
def market(http):
    site = Site(http)
    return site, site.member(5)


@pytest.mark.parametrize(
    ("path", "body", "field", "cause"),
    [
        (OFFER, '{"energy_kwh": NaN, "price": 0.2}', "energy_kwh", "finite"),
        (OFFER, '{"energy_kwh": 1, "price": -Infinity}', "price", "finite"),
        (OFFER, '{"energy_kwh": -1, "price": 0.2}', "energy_kwh", "greater than or equal to 0"),
        (OFFER, '{"energy_kwh": 1e12, "price": 0.2}', "energy_kwh", "less than or equal"),
        (OFFER, '{"energy_kwh": true, "price": 0.2}', "energy_kwh", "number"),
        (OFFER, '{"energy_kwh": 1, "price": 0.2, "colour": 1}', "colour", "unknown field"),
        (OFFER, '{"energy_kwh": 1}', "price", "required"),
        (OFFER, '{"energy_kwh": 1,', "body", "not JSON"),
        (OFFER, '{"energy_kwh": 1' + "0" * 5000 + "}", "body", "absurd"),
        (OFFER, b"\xff\xfe\xfd", "body", "UTF-8"),
        (OFFER, "[" * 100_000, "body", "nested"),
        (f"/slots/{at(7)}/offer", '{"energy_kwh": 1, "price": 0.2}', "start", f"{at(0)} is"),
        ("/slots/2027-01-15T06:00:00/offer", '{"energy_kwh": 1, "price": 0.2}', "start", "offset"),
        (f"/slots/{at(15 * 1440)}/offer", '{"energy_kwh": 1, "price": 0.2}', "start", "14 days"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_names_its_field_and_cause_and_stores_nothing(market, path, body, field, cause):
    site, seller = market
    answer = site.request("PUT", path, content=body, by=seller)
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    (error,) = answer.json()["errors"]
    assert error["field"] == field
    assert cause in error["cause"]
    assert site.items(f"/slots/{at(0)}/offers") == []


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"timezone": "../../etc"}, "timezone"),
        ({"id": "no spaces"}, "id"),
        ({"slot_minutes": 7}, "slot_minutes"),
        ({"slot_minutes": True}, "slot_minutes"),
        ({"mechanism": "auction"}, "mechanism"),
        ({"test_clock": at(7)}, "test_clock"),
        ({"options": {"colour": 1}}, "options.colour"),
        ({"battery": {"capacity_kwh": 5, "level_kwh": 6, "power_kw": 1}}, "battery"),
    ],
)
def test_bad_market_settings_are_refused(http, change, field):
    body = {"id": "refused", "currency": "EUR", "timezone": "UTC", "import_limit_kw": 10} | change
    answer = http.post("/v1/markets", json=body, headers=bearer(ADMIN_TOKEN))
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
    assert http.get("/v1/markets/refused", headers=bearer(ADMIN_TOKEN)).status_code == 404


@pytest.mark.parametrize(
    ("method", "path", "body", "advice"),
    [
        ("PATCH", "", {"slot_minutes": 5}, "slot_minutes cannot be changed"),
        ("POST", "/members/batch", [{"name": "Flat 1"}], "must be an object"),
        ("GET", "/members/", None, "No route ends in /"),
        ("GET", "/members?cursor=next", None, "is not from this list"),
        ("GET", "/statement?month=January", None, "such as 2027-01"),
    ],
)
def test_an_ordinary_mistake_gets_advice(market, method, path, body, advice):
    assert advice in market[0].request(method, path, body).json()["detail"]


def test_a_wrong_id_or_currency_is_explained_in_words(http):
    body = {"id": "My Site", "currency": "eur", "timezone": "UTC", "import_limit_kw": 10}
    errors = http.post("/v1/markets", json=body, headers=bearer(ADMIN_TOKEN)).json()["errors"]
    assert [error["cause"].rpartition("such as ")[2] for error in errors] == ["north-depot", "EUR"]


@pytest.mark.parametrize("name", ["nul\x00", "half \ud800", " "])
def test_a_name_that_cannot_be_stored_is_refused(market, name):
    assert market[0].request("POST", "/members", content=json.dumps({"name": name})).status_code == 422


def test_brackets_in_text_are_not_nesting(market):
    name = "[{" * 50 + "'); DROP TABLE members; --\""
    assert market[0].member(name=name)["name"] == name


def test_a_body_past_the_limit_is_refused_with_or_without_its_length(market):
    chunks = [b" " * 2**20] * (limits.BODY_BYTES // 2**20 + 1)
    for content in (b"".join(chunks), iter(chunks)):
        assert market[0].request("POST", "/members", content=content).status_code == 413


def test_a_batch_is_stored_whole_or_not_at_all(market):
    site, seller = market
    offers = [
        {"member_id": member["id"], "energy_kwh": 1, "price": 0.2} for member in (seller, site.member())
    ]
    answer = site.request("PUT", f"{OFFER}s", {"items": offers})
    assert (answer.status_code, site.items(f"{OFFER}s")) == (422, [])
    too_many = site.request("POST", "/members/batch", {"items": [{"name": "x"}] * (limits.BATCH_ITEMS + 1)})
    assert (too_many.status_code, too_many.json()["errors"][0]["field"]) == (422, "items")


def test_a_repeated_post_gets_the_first_answer_and_another_body_is_refused(new_site, engine):
    site = new_site()

    def post(name, key):
        return site.request("POST", "/members", {"name": name}, headers={"Idempotency-Key": key})

    first, again = post("Flat 1", "k1"), post("Flat 1", '"k1"')
    assert (again.status_code, again.json()) == (201, first.json())
    assert post("Flat 2", "k1").status_code == 422
    with ThreadPoolExecutor(8) as pool:
        assert {answer.status_code for answer in pool.map(post, ["Flat 3"] * 8, ["k2"] * 8)} <= {201, 409}
    assert [member["name"] for member in site.items("/members")] == ["Flat 1", "Flat 3"]

    with engine.connect() as db:
        stored = db.scalars(
            text("SELECT sealed_answer FROM idempotency_keys UNION ALL SELECT digest FROM tokens")
        )
        assert not any(first.json()["token"].encode() in value for value in stored)


def test_a_key_belongs_to_its_caller_and_a_refusal_does_not_use_it_up(new_site):
    sites, key = [new_site(), new_site()], {"Idempotency-Key": "shared"}
    assert sites[0].request("POST", "/members", {"name": ""}, headers=key).status_code == 422
    assert len({site.call("POST", "/members", {"name": "Flat"}, headers=key)["id"] for site in sites}) == 2


def test_a_rotated_revoked_or_retired_token_stops_working(new_site):
    site = new_site()
    member = site.member()
    path = f"/members/{member['id']}"
    for withdraw in (("POST", f"{path}/token"), ("DELETE", f"{path}/token"), ("DELETE", path)):
        holder = site.call("POST", f"{path}/token")
        assert site.request("GET", path, by=holder).status_code == 200
        site.call(*withdraw)
        assert site.request("GET", path, by=holder).status_code == 401
    assert site.get(f"{path}/statement")["total"] == "0.00"


def test_a_token_past_its_rate_waits_and_others_do_not(new_bench):
    bench = new_bench(rate_limit=5)
    site = bench.new_site()
    eager, other = site.member(), site.member()
    answers = [site.request("GET", "", by=eager) for _ in range(11)]
    assert [answer.status_code for answer in answers] == [200] * 10 + [429]
    assert answers[-1].headers["Retry-After"] == "1"
    assert site.request("GET", "", by=other).status_code == 200
    bench.skip_to(1 / 60)
    assert site.request("GET", "", by=eager).status_code == 200


def test_failed_sign_ins_are_limited_and_good_tokens_still_pass(bench):
    site = bench.new_site()
    guesses = [site.request("GET", "", by={"token": f"guess-{n}"}) for n in range(limits.FAILED_SIGN_INS + 1)]
    assert [answer.status_code for answer in guesses] == [401] * limits.FAILED_SIGN_INS + [429]
    assert (
        site.request("GET", "").status_code
        == site.request("GET", "", by={"token": ADMIN_TOKEN}).status_code
        == 200
    )


def test_no_token_reaches_the_log_and_each_request_has_its_id(new_site, service_log):
    site = new_site()
    member = site.member()
    site.request("GET", f"/members/{member['token']}", params={"token": member["token"]}, by=member)
    answer = site.request("GET", f"/{ADMIN_TOKEN}", headers={"X-Request-Id": "trace-me"})
    assert answer.headers["X-Request-Id"] == "trace-me"
    log = eventually(lambda: '"request_id": "trace-me"' in (logged := service_log.read_text()) and logged)
    assert not re.search(rf"vf[aomc]_[\w-]{{20}}|{ADMIN_TOKEN}", log)


def test_metrics_show_requests_and_each_markets_health(new_site, http):
    site = new_site(price=None)
    site.car(5, at(15))
    site.clear()
    metrics = http.get("/metrics", headers=bearer(ADMIN_TOKEN)).text
    assert f'voltfair_unbilled_slots{{market="{site.id}"}} 1.0' in metrics
    assert (
        'voltfair_http_requests_total{method="POST",route="/v1/markets/{market_id}/sessions",status="201"}'
        in metrics
    )
    assert float(re.search(rf'voltfair_clearing_seconds{{market="{site.id}"}} (\S+)', metrics)[1]) > 0


def test_requests_that_wait_for_one_market_hold_up_no_other(new_site, engine):
    busy, other = new_site(), new_site()
    waiting = text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
    with ThreadPoolExecutor(12) as pool, engine.connect() as db:
        lock_market(db, load_market(db, busy.id))
        changes = [pool.submit(busy.call, "PATCH", "", {"grid_fee": 0.1}) for _ in range(12)]
        eventually(lambda: db.scalar(waiting) >= 3)
        other.car(5, at(60))
        assert db.scalar(waiting) == 3
        db.rollback()
        assert [change.result()["grid_fee"] for change in changes] == [0.1] * 12
