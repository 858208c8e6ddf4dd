"""The paper's example and Figures 2 to 4, and what the two objectives do to the same market."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.clearing import clear
from app.mechanisms.broker.schemas import Scheme
from app.studies.broker.generated import generated_book
from app.studies.report import Cell, Table

EXAMPLE_ENERGY_KWH, EXAMPLE_DEMAND_KWH, EXAMPLE_PRICE = 688, 802, 0.2943
SOCS = (0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
COMMISSIONS = (0.02, 0.05, 0.1)
WEIGHTS = (0.01, 0.025, 0.05, 0.075, 0.1)


class Means(NamedTuple):
    price: float
    offered_kwh: float
    bought_kwh: float
    offered_percent: float
    bought_percent: float
    net_result: float


def means(books: Sequence[Book], scheme: Scheme = Scheme.PUBLISHED) -> Means:
    rows = []
    for book in books:
        trades = clear(book, scheme)
        offered, bought = trades.offered_kwh.sum(), trades.bought_kwh.sum()
        shares = 100 * offered / book.energy_kwh.sum(), 100 * bought / book.demand_kwh.sum()
        rows.append([trades.price, offered, bought, *shares, book.net_result(trades.price)])
    return Means(*np.mean(rows, axis=0).tolist())


def example_books(
    seeds: int, energy_kwh: float = EXAMPLE_ENERGY_KWH, soc: float | None = None, **terms: float
) -> list[Book]:
    """Generated markets, scaled to the totals of the paper's example."""
    return [
        replace(
            book,
            terms=book.terms.model_copy(update=terms),
            energy_kwh=book.energy_kwh * energy_kwh / book.energy_kwh.sum(),
            demand_kwh=book.demand_kwh * EXAMPLE_DEMAND_KWH / book.demand_kwh.sum(),
            soc=book.soc if soc is None else np.full_like(book.soc, soc),
        )
        for book in map(generated_book, range(seeds))
    ]


def example_table(seeds: int) -> Table:
    books = example_books(seeds)
    ours: list[list[Cell]] = [[f"Voltfair, {scheme}", *means(books, scheme)[:3]] for scheme in Scheme]
    offered = float(books[0].offered_kwh(EXAMPLE_PRICE).sum())
    return Table(
        "The example of Figures 5 and 6: 688 kWh to sell, 802 kWh asked for",
        ["Source", "Price", "Offered kWh", "Bought kWh"],
        [
            ["Paper", EXAMPLE_PRICE, 666.4554, 605.9312],
            ["Equation (14) at the paper's price", EXAMPLE_PRICE, offered, None],
            *ours,
        ],
        note=f"The example cannot be rebuilt from its totals: at its own price, (14) gives {offered:.2f} kWh "
        "however the 688 kWh are split among ten sellers who all sell. Its charge levels are not stated.",
    )


def trend_tables(seeds: int) -> list[Table]:
    price = [[means(example_books(seeds, soc=soc, commission=w)).price for w in COMMISSIONS] for soc in SOCS]
    by_soc = [means(example_books(seeds, soc=soc)) for soc in SOCS]
    by_weight = [means(example_books(seeds, discomfort_weight=weight)) for weight in WEIGHTS]
    shares = ["Price", "Offered, % of energy", "Bought, % of demand"]
    return [
        Table(
            "Figure 2: the price by the cars' charge and the commission (published objective)",
            ["Charge", *(f"Commission {w:.0%}" for w in COMMISSIONS)],
            [[f"{soc:.0%}", *row] for soc, row in zip(SOCS, price, strict=True)],
            note="Paper: the price falls with the charge and with the commission. "
            f"Here it {direction(np.transpose(price))} with the charge "
            f"and {direction(price)} with the commission.",
        ),
        Table(
            "Figure 3: the shares traded by the cars' charge (published objective)",
            ["Charge", *shares],
            [[f"{soc:.0%}", row.price, *row[3:5]] for soc, row in zip(SOCS, by_soc, strict=True)],
            note=f"Paper: sellers offer less as the charge rises. Here {_shares(by_soc)}.",
        ),
        Table(
            "Figure 4: the shares traded by the discomfort weight (published objective)",
            ["Weight", *shares],
            [[str(weight), row.price, *row[3:5]] for weight, row in zip(WEIGHTS, by_weight, strict=True)],
            note="Paper: the price rises with the weight, and sellers and buyers move opposite ways. "
            f"Here the price {direction([row.price for row in by_weight])}, {_shares(by_weight)}.",
        ),
    ]


def objectives_table(seeds: int) -> Table:
    results = [
        (times, scheme, means(example_books(seeds, times * EXAMPLE_DEMAND_KWH), scheme))
        for times in (0.5, 1, 2)
        for scheme in Scheme
    ]
    return Table(
        "The two objectives on the same markets",
        ["Energy / demand", "Objective", "Price", "Bought, % of demand", "Broker's net result"],
        [
            [f"{times:g}", str(scheme), row.price, row.bought_percent, row.net_result]
            for times, scheme, row in results
        ],
        note="The published objective counts commission on unsold offers, and leaves out the incentive.",
    )


def direction(values: ArrayLike) -> str:
    """How the values move along their last axis."""
    steps = np.diff(values).round(9)
    rises, falls = bool((steps > 0).any()), bool((steps < 0).any())
    return ("stays level", "falls", "rises", "moves both ways")[2 * rises + falls]


def _shares(rows: Sequence[Means]) -> str:
    offered, bought = [row.offered_percent for row in rows], [row.bought_percent for row in rows]
    return f"the share offered {direction(offered)} and the share bought {direction(bought)}"
