"""Figures as they stand in a sentence. The fields beside it carry them in full."""

from decimal import Decimal

from app.units import money_text


def price_words(price: Decimal, currency: str) -> str:
    """With two to four decimals, as in `0.50 EUR` or `0.2943 EUR`."""
    return f"{money_text(round(price, 4))} {currency}"


def energy_words(energy_wh: int) -> str:
    """As in `8 kWh` or `1,200.5 kWh`."""
    return f"{energy_wh / 1000:,.3f}".rstrip("0").rstrip(".") + " kWh"
