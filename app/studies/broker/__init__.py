"""The experiments of Kim, Lee and Choi's off-grid broker."""

from pathlib import Path

from app.studies.broker.day import day_table
from app.studies.broker.trends import example_table, objectives_table, trend_tables
from app.studies.report import Report


def reproduce(seeds: int, data: Path | None) -> Report:
    return Report(
        title="The off-grid broker (Kim, Lee and Choi)",
        assumptions=[
            "From the paper: grid price 0.37, lowest price 0.185, incentive 0.10, commission 5%, "
            "discomfort weight 0.025, ten sellers, and ten facilities of 8 to 10 cars that cover 4 to 6 km.",
            "Not in the paper: 0.8 arrivals per km, which its example implies, and charge levels "
            "drawn evenly from 10% to 90%.",
            "The trends use sellers with 68.8 kWh on average, as the paper's example does. "
            "The paper draws them without numbers in its text, so only their directions are compared.",
            f"Markets are generated; every figure is the mean over {seeds} of them.",
        ],
        tables=[example_table(seeds), *trend_tables(seeds), objectives_table(seeds), day_table(seeds, data)],
    )
