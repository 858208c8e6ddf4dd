"""A community market in hourly slots, on 2027-01-15 UTC."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.support.site import eventually, iso

DATE = "2027-01-15"
MIDNIGHT = datetime(2027, 1, 15, tzinfo=UTC)


def hour(number):
    return iso(MIDNIGHT + timedelta(hours=number))


def by_hour(values, rest=0):
    return [values.get(slot, rest) for slot in range(24)]


def appliance(power_kw, slots, earliest, latest, interruptible=False):
    return {
        "power_kw": power_kw,
        "slots": slots,
        "earliest": earliest,
        "latest": latest,
        "interruptible": interruptible,
    }


def car(arrival, departure, energy_kwh, **more):
    battery = {"capacity_kwh": 60, "level_kwh": 0, "target_kwh": energy_kwh, "power_kw": 11}
    return battery | {"arrival": arrival, "departure": departure} | more


class Street:
    """The grid sells at 0.30, but for `prices` by hour, and buys at 0.10. The clock starts at `first`."""

    def __init__(self, new_site, first=20, prices=None, **settings):
        self.site = new_site(
            **{"mechanism": "community", "slot_minutes": 60, "test_clock": hour(first)} | settings
        )
        self.set_prices(prices or {})

    def __getattr__(self, name):
        return getattr(self.site, name)

    def set_prices(self, prices):
        for slot, price in prices.items():
            self.site.series("price", [(hour(slot), hour(slot + 1), price)])

    def home(self, area="main", enrolled_kwh=None, **wishes):
        member = self.site.member(enrolled_kwh, area=area)
        self.wish(member, **wishes)
        return member

    def wishes_path(self, member, date=DATE):
        return f"/days/{date}/members/{member['id']}/wishes"

    def wish(self, member, **wishes):
        self.site.call("PUT", self.wishes_path(member), wishes, by=member)

    def schedule(self, member, date=DATE):
        """Once it follows the member's wishes, and the bills are there."""

        def ready():
            self.site.work()
            answer = self.site.request("GET", f"/days/{date}/members/{member['id']}/schedule", by=member)
            found = answer.json()
            return (
                answer.is_success and found["up_to_date"] and (found["bill"] or not found["rank"]) and found
            )

        return eventually(ready)

    def day(self):
        return self.site.get(f"/days/{DATE}")

    def finish(self):
        """Clear the rest of the day."""
        left = MIDNIGHT + timedelta(days=1) - datetime.fromisoformat(self.site.get("")["next_slot"])
        self.site.clear(left // timedelta(hours=1))

    def meter(self, member, slot, energy_kwh, direction="import"):
        """One slot's energy, on a register that has shown nothing before."""
        path = f"/members/{member['id']}/readings"
        items = [
            {"at": hour(slot + end), "register_kwh": energy_kwh * end, "direction": direction}
            for end in (0, 1)
        ]
        self.site.call("POST", f"{path}/batch", {"items": items}, by=member)
        self.site.work()
        eventually(
            lambda: all(each["status"] == "good" for each in self.site.items(path, direction=direction))
        )

    def paid(self, *members):
        return [-self.site.total(member) for member in members]


def amounts(*texts):
    return [Decimal(text) for text in texts]
