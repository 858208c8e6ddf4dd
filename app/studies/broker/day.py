"""Figures 9 and 10: the sunny hours of a day, under the broker's price and under a Cournot price."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from app.errors import BadInput
from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.clearing import trades_at
from app.mechanisms.broker.pricing import best_price
from app.mechanisms.broker.schemas import Scheme
from app.readers import load, read_renewables
from app.studies.broker.generated import generated_book
from app.studies.report import Table
from app.units import Floats

HOURS = np.arange(9, 15)
PEAK_KW = (80, 100)


def cournot_price(book: Book) -> float:
    """M sellers, who could get the lowest price elsewhere, choose amounts against a straight demand line.

    The line falls from the grid price at no supply to the lowest price at the whole demand D. The sellers
    then supply Q = D M / (M + 1), or all that they have if that is less.
    """
    terms, sellers = book.terms, len(book.energy_kwh)
    served = min(book.energy_kwh.sum() / book.demand_kwh.sum(), sellers / (sellers + 1))
    return float(terms.grid_price - (terms.grid_price - terms.min_price) * served)


def trade_day(seed: int, sun: Floats, name_price: Callable[[Book], float]) -> Floats:
    """Each hour's price, and what is offered less what is wanted. Unsold energy carries over."""
    peak_kw = np.random.default_rng(seed).uniform(*PEAK_KW, 10)
    kept_kwh = np.zeros_like(peak_kw)
    hours = []
    for hour, share in enumerate(sun):
        book = replace(generated_book(1000 * (seed + 1) + hour), energy_kwh=kept_kwh + share * peak_kw)
        trades = trades_at(book, name_price(book))
        kept_kwh = book.energy_kwh - trades.sold_kwh
        hours.append([trades.price, trades.offered_kwh.sum() - trades.wanted_kwh.sum()])
    return np.array(hours)


def day_table(seeds: int, data: Path | None) -> Table:
    sun, source = _sun(data)
    rules: dict[str, Callable[[Book], float]] = {
        "Published": partial(best_price, scheme=Scheme.PUBLISHED),
        "Net": partial(best_price, scheme=Scheme.NET),
        "Cournot": cournot_price,
    }
    days = np.array([[trade_day(seed, sun, rule) for rule in rules.values()] for seed in range(seeds)])
    price, spare = days.mean(axis=0).T
    short = (days[..., 1] < -1e-6).sum(axis=(0, 2))
    tally = ", ".join(f"{rule} {count}" for rule, count in zip(rules, short, strict=True))
    return Table(
        "Figures 9 and 10: a day's prices, and what is offered less what is wanted",
        ["Hour", *(f"{rule} price" for rule in rules), *(f"{rule} spare kWh" for rule in rules)],
        [
            [f"{hour}:00", *prices, *spares]
            for hour, prices, spares in zip(HOURS, price.tolist(), (spare.round(6) + 0).tolist(), strict=True)
        ],
        note="Paper: the Cournot price is lower and leaves demand uncovered. Here, hours left short of "
        f"{seeds * len(HOURS)}: {tally}. The paper gives no Cournot formula; ours is "
        "grid - (grid - lowest) x min(energy / demand, M / (M + 1)) "
        f"for M sellers. The grid price stays at 0.37. The sun is {source}.",
    )


def _sun(data: Path | None) -> tuple[Floats, str]:
    """Each hour's output as a share of the peak, and where that comes from."""
    if data is None or not (file := data / "renewables.csv").exists():
        return np.sin(np.pi * (HOURS + 0.5 - 6) / 12), "generated: half a sine wave from 6:00 to 18:00"
    solar = read_renewables(load(file)).get("solar")
    if solar is None:
        raise BadInput("has no solar column", field=str(file))
    edges = solar.start[0] + 3600 * np.append(HOURS, HOURS[-1] + 1)
    return solar.mean_over(edges, 0), f"that of {file.name}, with hours counted from its first row"
