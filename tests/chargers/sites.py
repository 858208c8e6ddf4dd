"""What the OCPP tests ask of a market."""

from decimal import Decimal

from tests.support.site import at, eventually


def connection(site, charger):
    return site.get(f"/chargers/{charger['id']}/connection")


def connector(site, charger, number=1):
    return connection(site, charger)["connectors"][number - 1]


def has_fault(site, charger, fault):
    """The connector, once it shows this fault."""
    return eventually(lambda: (state := connector(site, charger))["fault"] == fault and state, 15)


def settles_on(site, peer, limit_kw, amps=None):
    """Waits for the record and for the charger, since a higher limit is recorded before it is sent."""
    eventually(lambda: connector(site, peer.charger)["limit_kw"] == limit_kw, 15)

    def holds():
        limits = {purpose: profile["limit"] for (_, purpose), profile in peer.held.copy().items()}
        return "TxDefaultProfile" in limits and limits.get("TxProfile") == (amps or limit_kw * 1000)

    eventually(holds, 15)


def notices(site, charger):
    return {notice["kind"] for notice in connection(site, charger)["notices"]}


def registers(site, charger, **query):
    return [row["register_kwh"] for row in site.items(f"/chargers/{charger['id']}/readings", **query)]


def owes(site, member, amount):
    site.work()
    try:
        eventually(lambda: site.total(member) == -Decimal(amount), 15)
    except AssertionError:
        raise AssertionError(f"the member owes {-site.total(member)}, not {amount}") from None


def hurried(site, slots=4, kw=11, since=0, **fields):
    """A car that needs full power in each of the next slots."""
    return site.car(kw * slots / 4, at(since + 15 * slots), **fields)
