"""Walks the OpenAPI description, so that a new route cannot go unguarded or undescribed."""

import json
import re
from pathlib import Path

import pytest

from app.api.application import describe_api
from tests.support.site import at, bearer

SPEC = describe_api()
OPERATIONS = [
    (method, path, operation) for path, item in SPEC["paths"].items() for method, operation in item.items()
]
PUBLIC = {"/healthz", "/readyz"}
MECHANISMS = sorted({operation.get("x-mechanism", "internal") for _, _, operation in OPERATIONS})

# Stated here apart from the code: all that a member may change, and all that a charger may reach.
MEMBER_WRITES = re.compile(
    r"/sessions|/(offer|bid|supply|demand)$|/members/\{member_id\}/|/community/|/holds|/microgrids/\{member_id\}$"
)
CHARGER_PATHS = re.compile(
    r"/chargers/\{charger_id\}|/v1/me$|/v1/markets(/\{market_id\})?$|/slots(/\{start\})?$|/series|/tariffs"
)
SHARED_READS = {"read_charger": "member"}


def schema_of(operation):
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
    return schema and SPEC["components"]["schemas"][schema["$ref"].rpartition("/")[2]]


def example_of(schema):
    if "examples" in schema:
        return schema["examples"][0]
    item = schema["properties"]["items"]["items"]["$ref"].rpartition("/")[2]
    return {"items": [example_of(SPEC["components"]["schemas"][item])]}


def with_ids(body, ids):
    if isinstance(body, list):
        return [with_ids(item, ids) for item in body]
    if isinstance(body, dict):
        return {
            key: ids[key] if key.endswith("_id") and key in ids else with_ids(item, ids)
            for key, item in body.items()
        }
    return body


def test_the_committed_description_is_current():
    committed = Path(__file__).parents[2] / "openapi" / "voltfair.json"
    assert json.loads(committed.read_text()) == json.loads(json.dumps(SPEC)), "run `make openapi`"


def test_every_route_is_described_and_names_its_roles():
    for method, path, operation in OPERATIONS:
        assert operation.get("description"), (method, path)
        assert ("x-roles" in operation) != (path in PUBLIC), (method, path)
        roles = operation.get("x-roles", [])
        assert "member" not in roles or method == "get" or MEMBER_WRITES.search(path), (method, path)
        assert "charger" not in roles or CHARGER_PATHS.search(path), (method, path)
        assert "charger" not in roles or method == "get" or "{charger_id}" in path, (method, path)
        if schema := schema_of(operation):
            assert example_of(schema), (method, path)


def test_the_interactive_description_loads_nothing_from_another_host(http):
    page = http.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert addresses
    assert all(address.startswith("/") and http.get(address).status_code == 200 for address in addresses)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_every_route_refuses_each_wrong_role_and_stranger_and_admits_the_owner(bench, mechanism):
    site, elsewhere = (bench.new_site(mechanism=mechanism) for _ in range(2))
    car = site.car(5, at(600), member=site.member(15))
    owners = {"operator": site.operator, "member": car["member"], "charger": car["charger"]}
    neighbours = {"member": site.member(15), "charger": site.charger()}
    outsiders = [elsewhere.operator, elsewhere.member(15), elsewhere.charger()]
    ids = {
        "market_id": site.id,
        "member_id": car["member_id"],
        "charger_id": car["charger_id"],
        "session_id": car["id"],
    }
    places = ids | {"start": at(15), "date": "2027-01-16", "name": "price"}

    def send(method, path, operation, holder, **elsewhere):
        url = re.sub(r"\{(\w+)\}", lambda name: str((places | elsewhere).get(name[1], 1)), path)
        body = (schema := schema_of(operation)) and with_ids(example_of(schema), ids)
        return bench.http.request(method, url, json=body, headers=bearer(holder["token"]) if holder else {})

    walked = [
        entry
        for entry in OPERATIONS
        if entry[2].get("x-mechanism", "internal") == mechanism and entry[1] not in PUBLIC
    ]
    for entry in walked:
        method, path, operation = entry
        roles = operation["x-roles"]
        assert send(*entry, None).status_code == 401, entry[:2]
        for role in owners.keys() - roles:
            assert send(*entry, owners[role]).status_code == 403, (role, method, path)
        for outsider in outsiders if "{market_id}" in path else ():
            assert send(*entry, outsider).status_code == 403, (method, path)
        if re.search(r"\{(member|charger|session)_id\}", path):
            for role in neighbours.keys() - {SHARED_READS.get(operation["operationId"])}:
                assert send(*entry, neighbours[role]).status_code in (403, 404), (role, method, path)
            # Another market's operator, who names our ids under its own market.
            assert send(*entry, elsewhere.operator, market_id=elsewhere.id).status_code in (403, 404), (
                method,
                path,
            )

    # What takes a token away, or retires its holder, would end the walk; other tests cover those.
    for method, path, operation in walked:
        if not path.endswith("/token") and not operation["operationId"].startswith("retire_"):
            for role in owners.keys() & operation["x-roles"]:
                answer = send(method, path, operation, owners[role])
                assert answer.status_code not in (401, 403, 500), (role, method, path, answer.text)


def test_a_member_cannot_order_for_another_or_see_their_results(new_site):
    site = new_site()
    car, stranger = site.car(5, at(30), member=site.member(5)), site.member(5)
    slot, terms = f"/slots/{at(0)}", {"energy_kwh": 1, "price": 0.2}
    site.call("PUT", f"{slot}/offer", terms, by=car)
    site.call("PUT", f"{slot}/bid", terms | {"session_id": car["id"]}, by=car)
    wish = {
        "charger_id": site.charger()["id"],
        "energy_kwh": 1,
        "departure": at(60),
        "member_id": car["member_id"],
    }
    for method, path, body in (
        ("PUT", f"{slot}/bid", terms | {"session_id": car["id"]}),
        ("PUT", f"{slot}/offer", terms | {"member_id": car["member_id"]}),
        ("DELETE", f"{slot}/offer?member_id={car['member_id']}", None),
        ("DELETE", f"{slot}/bid?session_id={car['id']}", None),
        ("POST", "/sessions", wish),
    ):
        assert site.request(method, path, body, by=stranger).status_code in (403, 404), path
    site.clear()
    for path in (f"{slot}/offers", f"{slot}/bids", f"{slot}/dispatch", "/sessions"):
        assert (len(site.items(path, by=car)), site.items(path, by=stranger, member_id=car["member_id"])) == (
            1,
            [],
        )


def test_no_schema_is_named_after_its_module():
    """That happens when two share a name, and generated clients would then break whenever a module moves."""
    assert [name for name in SPEC["components"]["schemas"] if "__" in name] == []
