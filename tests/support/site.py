"""A market driven through the HTTP interface, for tests."""

import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from uuid import uuid4

ADMIN_TOKEN = "admin-token-for-tests"
T0 = datetime(2027, 1, 15, 6, tzinfo=UTC)


def iso(moment):
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def at(minutes):
    return iso(T0 + timedelta(minutes=minutes))


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def eventually(probe, seconds=30):
    """The first truthy value that `probe` gives."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.02)
    return value


class Site:
    """Calls are made as the operator, or as the member or charger given in `by`. Paths are below the market's."""

    def __init__(self, http, *, price=0.3, work=None, **settings):
        self.http = http
        self.work = work or (lambda: None)
        defaults = {
            "id": f"m-{uuid4().hex[:12]}",
            "currency": "EUR",
            "timezone": "UTC",
            "import_limit_kw": 100,
        }
        body = defaults | {"test_clock": iso(T0), "feed_in_price": 0.1} | settings
        answer = http.post("/v1/markets", json=body, headers=bearer(ADMIN_TOKEN))
        assert answer.status_code == 201, answer.text
        self.market = answer.json()
        self.id = self.market["id"]
        self.path = f"/v1/markets/{self.id}"
        self.operator = {"token": self.market["operator_token"]}
        if price is not None:
            first = datetime.fromisoformat(self.market["next_slot"])
            self.series("price", [(iso(first), iso(first + timedelta(days=20)), price)])

    def request(self, method, path, json=None, *, by=None, headers=None, **options):
        headers = bearer((by or self.operator)["token"]) | (headers or {})
        return self.http.request(method, self.path + path, json=json, headers=headers, **options)

    def call(self, method, path, json=None, **options):
        answer = self.request(method, path, json, **options)
        assert answer.is_success, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json() if answer.content else None

    def get(self, path, *, by=None, **params):
        return self.call("GET", path, by=by, params=params)

    def items(self, path, *, by=None, **params):
        page = self.get(path, by=by, **params)
        return page["items"] + (
            self.items(path, by=by, **params | {"cursor": page["next"]}) if page["next"] else []
        )

    def series(self, name, points):
        body = {"points": [{"start": start, "end": end, "value": value} for start, end, value in points]}
        return self.call("PUT", f"/series/{name}", body)

    def member(self, level_kwh=None, **fields):
        storage = None if level_kwh is None else {"capacity_kwh": max(20, level_kwh), "level_kwh": level_kwh}
        return self.call("POST", "/members", {"name": "Member", "storage": storage} | fields)

    def charger(self, max_kw=11, **fields):
        return self.call("POST", "/chargers", {"name": "Charger", "max_kw": max_kw} | fields)

    def car(self, energy_kwh, departure, *, member=None, charger=None, **fields):
        """A session, with its `member` and `charger`. Its `token` is the member's."""
        member, charger = member or self.member(), charger or self.charger()
        wish = {"charger_id": charger["id"], "energy_kwh": energy_kwh, "departure": departure} | fields
        session = self.call("POST", "/sessions", wish, by=member)
        return session | {"member": member, "charger": charger, "token": member["token"]}

    def session(self, car):
        return self.get(f"/sessions/{car['id']}")

    def setpoint(self, charger):
        return self.get(f"/chargers/{charger['id']}/setpoint", by=charger)

    def clear(self, count=1):
        """Clear the next slots of a test clock, and give the last."""
        for _ in range(count):
            start = self.get("")["next_slot"]
            self.call("POST", f"/slots/{start}/clear")
            self.work()
            slot = self.cleared(start)
        return slot

    def cleared(self, start, seconds=30):
        return eventually(
            lambda: (slot := self.get(f"/slots/{start}"))["status"] == "cleared" and slot, seconds
        )

    def read_meter(self, holder, *readings):
        """Send (time, register) pairs for a charger or a member's home, and wait until they are judged."""
        path = f"/{'chargers' if 'max_kw' in holder else 'members'}/{holder['id']}/readings"
        items = [{"at": moment, "register_kwh": register_kwh} for moment, register_kwh in readings]
        self.call("POST", f"{path}/batch", {"items": items}, by=holder)
        self.work()
        eventually(lambda: all(reading["status"] != "pending" for reading in self.items(path)))

    def total(self, member):
        return Decimal(self.get(f"/members/{member['id']}/statement")["total"])
