"""`voltfair solve broker`: one slot of the off-grid broker."""

from typing import Annotated

import typer

from app.cli.problems import ProblemFile, load_problem, print_result
from app.mechanisms.broker.schemas import BrokerProblem, Scheme


def broker(
    file: ProblemFile,
    scheme: Annotated[
        Scheme, typer.Option(help="Maximise what the broker really earns, or the paper's objective.")
    ] = Scheme.NET,
) -> None:
    """Name the price at which sellers cover what charging facilities buy."""
    from app.mechanisms.broker.clearing import solve

    print_result(solve(load_problem(file, BrokerProblem), scheme))
