"""What a day of the internal market came to, from the API's statements, sessions and slots."""

from collections.abc import Iterable
from decimal import Decimal

from app.demo import Summary
from app.demo.client import Json, MarketClient, together
from app.studies.internal.day import Day
from app.studies.internal.population import Member
from app.units import money_text


def summarise(
    market: MarketClient, day: Day, people: list[Member], members: list[Json], manual_orders: dict[str, int]
) -> Summary:
    slots = market.items("/slots", date=day.date.isoformat())
    statements = together(
        lambda each: market.get(f"/members/{each['id']}/statement", by=each, limit=1), members
    )
    sellers = [statement for person, statement in zip(people, statements, strict=True) if not person.has_car]
    drivers = [statement for person, statement in zip(people, statements, strict=True) if person.has_car]
    figures = {
        "strategy": market.settings["strategy"],
        "delivery": market.settings["delivery"],
        "members": len(members),
        "sellers": len(sellers),
        "drivers": len(drivers),
        "manual_offers": manual_orders["offers"],
        "manual_bids": manual_orders["bids"],
        **_slot_figures(slots),
        **_energy_figures(sellers, drivers),
        **_money_figures(sellers, drivers, market.get("/statement", limit=1)),
        **_promise_figures(market.items("/sessions")),
    }
    shown = {
        name: money_text(value) if isinstance(value, Decimal) else value for name, value in figures.items()
    }
    return Summary(shown, _lines(figures, day.currency), _failures(figures, len(slots)))


def _slot_figures(slots: list[Json]) -> Json:
    cleared = [slot for slot in slots if slot["status"] == "cleared"]
    return {
        "slots_cleared": len(cleared),
        "slots_by_fallback": sum(slot["fallback"] is not None for slot in cleared),
        "slots_over_limit": sum(slot["peak_kw"] > slot["limit_kw"] for slot in cleared),
        "peak_kw": max(slot["peak_kw"] for slot in cleared),
        "import_limit_kw": max(slot["limit_kw"] for slot in cleared),
        "lowest_grid_price": min(slot["grid_price"] for slot in cleared),
        "highest_grid_price": max(slot["grid_price"] for slot in cleared),
        "renewables_kwh": _sum(slot["renewables_kwh"] for slot in cleared),
        "exported_kwh": _sum(slot["export_kwh"] for slot in cleared),
        "outside_kwh": _sum(slot["import_kwh"] - slot["members_kwh"] for slot in cleared),
    }


def _energy_figures(sellers: list[Json], drivers: list[Json]) -> Json:
    def energy_kwh(statements: list[Json], *kinds: str) -> float:
        parts = (part for statement in statements for part in statement["sums"])
        return _sum(part["energy_kwh"] for part in parts if part["kind"] in kinds)

    return {
        "charged_kwh": energy_kwh(drivers, "purchase", "swap", "grid", "excess"),
        "traded_kwh": energy_kwh(drivers, "purchase"),
        "swapped_kwh": energy_kwh(drivers, "swap"),
        "grid_kwh": energy_kwh(drivers, "grid", "excess"),
        "sold_by_homes_kwh": energy_kwh(sellers, "sale"),
    }


def _money_figures(sellers: list[Json], drivers: list[Json], operator: Json) -> Json:
    """Without a market, the same energy is fed in or bought from the grid in the same slots."""

    def total(statements: list[Json], name: str) -> Decimal:
        return sum((Decimal(statement[name]) for statement in statements), Decimal(0))

    earned, paid = total(sellers, "total"), -total(drivers, "total")
    return {
        "sellers_earned": earned,
        "sellers_earned_without_market": earned - total(sellers, "saving"),
        "drivers_paid": paid,
        "drivers_paid_without_market": paid + total(drivers, "saving"),
        "operator_result": Decimal(operator["total"]),
    }


def _promise_figures(sessions: list[Json]) -> Json:
    """A promise that was cut counts as broken: nothing outside the market happens in the demo."""
    return {
        "promises": len(sessions),
        "promises_kept": sum(
            session["delivered_kwh"] >= session["promised_kwh"] and not session["cuts"]
            for session in sessions
        ),
        "requested_kwh": _sum(session["energy_kwh"] for session in sessions),
        "promised_kwh": _sum(session["promised_kwh"] for session in sessions),
        "delivered_kwh": _sum(session["delivered_kwh"] for session in sessions),
    }


def _sum(energies_kwh: Iterable[float]) -> float:
    return round(float(sum(energies_kwh)), 3)


def _failures(figures: Json, slots: int) -> list[str]:
    counts = {
        "promises broken": figures["promises"] - figures["promises_kept"],
        "slots over the limit": figures["slots_over_limit"],
        "slots not cleared": slots - figures["slots_cleared"],
    }
    return [f"{what}: {count}" for what, count in counts.items() if count]


_LINES = {
    "Members": "{members}: {sellers} sellers and {drivers} drivers, under {strategy} with {delivery} delivery. "
    "Their apps placed {manual_offers} offers and {manual_bids} bids; all other orders were automatic.",
    "Energy": "{traded_kwh:,.1f} kWh traded, {sold_by_homes_kwh:,.1f} of it from homes. The cars also took "
    "{swapped_kwh:,.1f} kWh in swaps, and {grid_kwh:,.1f} kWh at the grid price "
    "({lowest_grid_price:.3f} to {highest_grid_price:.3f}).",
    "Sellers": "Earned {sellers_earned:,.2f} {currency}, against {sellers_earned_without_market:,.2f} with no "
    "market, feeding the same energy in{sellers_change}.",
    "Drivers": "Paid {drivers_paid:,.2f} {currency}, against {drivers_paid_without_market:,.2f} with no market, "
    "buying from the grid in the same slots and feeding in what they swapped{drivers_change}.",
    "Operator": "Result {operator_result:,.2f} {currency}. The hub generated {renewables_kwh:,.1f} kWh, exported "
    "{exported_kwh:,.1f} and bought {outside_kwh:,.1f} from the grid.",
    "Promises": "{promises_kept} of {promises} kept. The cars asked for {requested_kwh:,.1f} kWh, were promised "
    "{promised_kwh:,.1f} and got {delivered_kwh:,.1f}.",
    "Peak": "{peak_kw:,.1f} kW against a limit of {import_limit_kw:,.1f} kW, {limit_verdict}.",
}


def _lines(figures: Json, currency: str) -> list[tuple[str, str]]:
    over = figures["slots_over_limit"]
    words = {
        "currency": currency,
        "sellers_change": _change(figures["sellers_earned"], figures["sellers_earned_without_market"]),
        "drivers_change": _change(figures["drivers_paid"], figures["drivers_paid_without_market"]),
        "limit_verdict": f"passed in {over} slots" if over else "which was never passed",
    }
    lines = [(label, text.format(**figures, **words)) for label, text in _LINES.items()]
    if figures["slots_by_fallback"]:
        lines.append(("Fallbacks", f"A simpler rule served {figures['slots_by_fallback']} of the slots."))
    return lines


def _change(amount: Decimal, without_market: Decimal) -> str:
    return f" ({amount / without_market - 1:+.0%})" if without_market > 0 else ""
