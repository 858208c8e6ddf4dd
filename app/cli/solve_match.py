"""`voltfair solve match`: one slot's match of offers and bids."""

from enum import StrEnum
from typing import Annotated

import typer

from app.cli.problems import ProblemFile, load_problem, print_result


class Solver(StrEnum):
    EXACT = "exact"
    CVXPY = "cvxpy"


def match(
    file: ProblemFile,
    solver: Annotated[Solver, typer.Option(help="cvxpy is the slower reference model.")] = Solver.EXACT,
) -> None:
    """Match offers and bids, keeping the areas in balance."""
    from app.mechanisms.internal.problem import MatchProblem, solve_match

    print_result(solve_match(load_problem(file, MatchProblem), solver.value))
