"""The experiment of Mondal and Misra's ENTRANT: routing beside its two baselines."""

from pathlib import Path

from app.studies.report import Report
from app.studies.routing.comparison import ROUND_HOURS, ROUNDS, comparison_table
from app.studies.routing.generated import BASE_PRICE, CRUISE_KMH, MEMORY, SCATTER_KMH


def reproduce(seeds: int, data: Path | None) -> Report:
    """The study is generated throughout, so `data` plays no part."""
    return Report(
        title="Routing cars among micro-grids (ENTRANT, Mondal and Misra)",
        assumptions=[
            "From the paper: 500 cars and 4 micro-grids on 20 km by 20 km, batteries of 35 to 65 that hold "
            "at least 10, and an excess of 99 each. The paper says MWh; we read kWh.",
            f"Not in the paper: {ROUNDS} rounds {ROUND_HOURS * 60:g} min apart, each with fresh excess; "
            f"Gauss-Markov alpha {MEMORY}, mean speed {CRUISE_KMH} km/h and sigma {SCATTER_KMH} km/h; "
            f"base price {BASE_PRICE}, energy value 1, travel cost 0.1 per km; and the plentiful case.",
            "Every scheme meets the same cars in each round: what they bought is not added to their charge.",
            "WoENT: a car asks its nearest micro-grid for a full battery; a shortage is shared pro rata.",
            "E2VC: the same game, with each car tied to the micro-grid that was nearest at the start.",
            "The paper draws its results without numbers in its text, so only their directions are compared.",
            f"Fleets are generated; every figure is the mean per round over {seeds} of them.",
        ],
        tables=[
            comparison_table("Scarce energy: 99 kWh a micro-grid, as in the paper", 99, seeds),
            comparison_table("Plentiful energy: 4,000 kWh a micro-grid", 4000, seeds),
        ],
    )
