"""Units of price, power and energy, as headings and users spell them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

from app.errors import BadInput
from app.readers.cells.names import MAX_NAME_CHARS, key, mentions, vocabulary, words
from app.readers.context import quoted

Quantity = Literal["price", "power", "energy", "plain"]

_DOLLARS = vocabulary("USD AUD CAD NZD SGD HKD TWD MXN CLP COP ARS BRL")
_CROWNS = vocabulary("NOK SEK DKK ISK")
_OTHER_CODES = vocabulary(
    "EUR GBP CHF PLN CZK HUF RON BGN RSD MKD UAH RUB TRY KZT ILS AED SAR QAR EGP NGN KES ZAR "
    "JPY CNY KRW INR PKR PHP THB MYR IDR VND"
)
_CODES = _DOLLARS | _CROWNS | _OTHER_CODES
_SIGNS = {
    "€": {"EUR"},
    "£": {"GBP"},
    "$": _DOLLARS,
    "US¢": {"USD"},
    "¥": {"JPY", "CNY"},
    "₹": {"INR"},
    "₩": {"KRW"},
    "₺": {"TRY"},
    "₽": {"RUB"},
    "₴": {"UAH"},
    "₪": {"ILS"},
    "฿": {"THB"},
    "zł": {"PLN"},
    "Kč": {"CZK"},
    "Ft/": {"HUF"},
    "lei/": {"RON"},
    "Fr./": {"CHF"},
}
_MONEY_WORDS = {"euro": {"EUR"}, "euros": {"EUR"}, "kr": _CROWNS, "dollar": _DOLLARS, "dollars": _DOLLARS}
_HUNDREDTHS: dict[str, frozenset[str]] = {
    **dict.fromkeys(vocabulary("c ct cts cent cents centimes snt"), frozenset()),
    **dict.fromkeys(vocabulary("eurocent eurocents eurct ceur"), vocabulary("EUR")),
    **dict.fromkeys(vocabulary("p pence gbx"), vocabulary("GBP")),
    **dict.fromkeys(vocabulary("rp rappen"), vocabulary("CHF")),
    "ore": _CROWNS,
}
_PRICE_WORDS = vocabulary("lmp lbmp rrp rate fee tariff tarif spot mcp hinta cena")
_PRICE_STEMS = ("price", "preis", "pris", "prix", "prijs", "precio", "prezzo", "preco")
_KILOS = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_WATTS = re.compile(
    r"(?P<prefix>[kmg]?)w(?P<hours>h[re]?)?|(?P<spelt>kilo|mega|giga|)watts?(?P<spelt_hours>hours?)?"
)
_PER_ENERGY = re.compile(r"(?:/|(?<![a-z])(?:per|pro|je)[ _]?)\s*[kmg]?wh", re.IGNORECASE)
_SPLIT_SYMBOL = re.compile(r"(?<![a-z])([kmg])[ _]?(w)(?:[ _·*-]?(h))?(?![a-z])", re.IGNORECASE)
_WITH_OR_WITHOUT = re.compile(r"\bw/o?(?!\w)", re.IGNORECASE)
_PER_SIZE = re.compile(r"wh?\s*/\s*(?:m\^?2|sqm|kwp)", re.IGNORECASE)
"""Irradiance, and output for each installed kW, give a shape and no amount."""
_PER_HOUR = re.compile(r"wh\s*/\s*h(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    label: str
    quantity: Quantity
    factor: float = 1.0
    """What turns a value into a price per kWh, kW or kWh."""
    currencies: frozenset[str] = frozenset()
    """Those that the unit allows: one for a code, several for `$`, none where it names no money."""

    @property
    def currency(self) -> str | None:
        return next(iter(self.currencies)) if len(self.currencies) == 1 else None

    def fits(self, other: "Unit") -> bool:
        same_money = not self.currencies or not other.currencies or bool(self.currencies & other.currencies)
        return (self.quantity, self.factor) == (other.quantity, other.factor) and same_money

    def paid_in(self, currencies: frozenset[str]) -> "Unit":
        """The same unit, with the currency that the file states elsewhere."""
        return replace(self, currencies=currencies) if currencies and self.quantity == "price" else self


def per_mwh(currency: str) -> Unit:
    currency = currency.upper()[:3]
    if not currency.isalpha():
        return Unit("per MWh", "price", 1e-3)
    return Unit(f"{currency}/MWh", "price", 1e-3, frozenset([currency]))


def names_price(text: str) -> bool:
    return mentions(text, _PRICE_WORDS) or any(stem in key(text) for stem in _PRICE_STEMS)


def currencies_in(text: str) -> frozenset[str]:
    found = words(text)
    if codes := _CODES.intersection(word.upper() for word in found):
        return codes
    named = [allowed for sign, allowed in _SIGNS.items() if sign in text]
    named += [_MONEY_WORDS[word] for word in found if word in _MONEY_WORDS]
    return frozenset(named[0]) if named else frozenset()


def hundredth_in(text: str) -> str | None:
    """The word for a cent, a penny or the like. A single letter counts only right before the energy."""
    found = words(text.replace("¢", " ct "))
    for word, after in zip(found, (*found[1:], ""), strict=False):
        if word in _HUNDREDTHS and (len(word) > 1 or after in ("kwh", "per", "eur") or "c€" in text):
            return word
    return None


def unit_in(text: str, *, of_price: bool = False) -> Unit | None:
    """The unit in a text such as `Price (ct/kWh)` or `pv_kw`. With `of_price`, `MWh` means per MWh."""
    text = unicodedata.normalize("NFKC", text[:MAX_NAME_CHARS])
    text = _SPLIT_SYMBOL.sub(r"\1\2\3", _WITH_OR_WITHOUT.sub("", text))  # `k Wh` must not be read as Wh.
    text = re.sub(r"(?i)watts?[ _-]hour", "watthour", text)
    spaced = re.sub(r"(?<=[a-zA-Z])(?=[kKM]Wh)|(?<=[kKM]Wh)(?=[A-Z])", " ", text)
    watts = [found for word in words(spaced) if (found := _WATTS.fullmatch(word))]
    if not watts or _PER_SIZE.search(text):
        return None
    last = watts[-1]
    prefix = last["prefix"] if last["prefix"] is not None else last["spelt"][:1]
    is_energy = bool(last["hours"] or last["spelt_hours"])
    symbol = prefix.upper().replace("K", "k") + ("Wh" if is_energy else "W")
    hundredth, currencies = hundredth_in(spaced), currencies_in(text)
    if hundredth in ("c", "p") and not is_energy:
        hundredth = None
    if not (of_price or hundredth or currencies or names_price(text) or _PER_ENERGY.search(text)):
        per_interval = is_energy and not _PER_HOUR.search(text)
        return Unit(
            symbol if per_interval else symbol.removesuffix("h"),
            "energy" if per_interval else "power",
            _KILOS[prefix],
        )
    return _price_unit(symbol, _KILOS[prefix], hundredth, currencies) if is_energy else None


def _price_unit(symbol: str, kwh: float, hundredth: str | None, currencies: frozenset[str]) -> Unit:
    if hundredth:
        return Unit(f"{hundredth}/{symbol}", "price", 0.01 / kwh, currencies or _HUNDREDTHS[hundredth])
    money = min(currencies) if len(currencies) == 1 else {_DOLLARS: "$", _CROWNS: "kr"}.get(currencies)
    return Unit(f"{money}/{symbol}" if money else f"per {symbol}", "price", 1 / kwh, currencies)


def is_unit(text: str) -> bool:
    """Whether a text holds a unit or money and nothing else, as it would beside a number."""
    found = words(text)
    known = all(
        _WATTS.fullmatch(word)
        or word.upper() in _CODES
        or word in _HUNDREDTHS
        or word in _MONEY_WORDS
        or word == "per"
        for word in found
    )
    return known and bool(found or currencies_in(text) or "¢" in text)


def given_unit(text: str, *, of_price: bool) -> Unit:
    """The unit that the user gave."""
    if unit := unit_in(text, of_price=of_price) or unit_in(text):
        return unit
    raise BadInput(
        f"{quoted(text)} is not a unit; use one such as EUR/MWh, ct/kWh, USD/kWh, kW, MW or kWh", field="unit"
    )
