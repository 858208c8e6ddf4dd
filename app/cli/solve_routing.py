"""`voltfair solve routing`: one round of routing cars among micro-grids."""

from typing import Annotated

import typer

from app.cli.problems import ProblemFile, load_problem, print_result
from app.mechanisms.routing.schemas import RoutingProblem, Scheme


def routing(
    file: ProblemFile,
    scheme: Annotated[
        Scheme, typer.Option(help="Play the game out, or send each car to its nearest micro-grid.")
    ] = Scheme.EQUILIBRIUM,
) -> None:
    """Give each car a micro-grid, an amount and a price."""
    from app.mechanisms.routing.solve import route

    print_result(route(load_problem(file, RoutingProblem), scheme))
