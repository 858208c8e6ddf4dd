"""The entry points: a problem in, a result out."""

from app.mechanisms.routing.equilibrium import equilibrium
from app.mechanisms.routing.layout import lay_out
from app.mechanisms.routing.schemas import RoutingProblem, RoutingResult, Scheme
from app.mechanisms.routing.simple import fill_up, nearest_choice, newcomer, priced


def route(problem: RoutingProblem, scheme: Scheme = Scheme.EQUILIBRIUM) -> RoutingResult:
    layout = lay_out(problem)
    if scheme is Scheme.NEAREST:
        standing = fill_up(layout.game, nearest_choice(layout.game, layout.distance_km))
    else:
        standing = equilibrium(layout.game)
    return layout.result(standing.without_idle_trips(), scheme)


def route_safely(problem: RoutingProblem) -> RoutingResult:
    """The rule for when the search fails: the nearest micro-grid, at a price that fits its excess."""
    layout = lay_out(problem)
    standing = priced(layout.game, nearest_choice(layout.game, layout.distance_km))
    return layout.result(standing.without_idle_trips(), Scheme.NEAREST)


def route_newcomer(problem: RoutingProblem) -> RoutingResult:
    """Place a problem's only car at once, on top of the energy that is already taken."""
    layout = lay_out(problem)
    return layout.result(newcomer(layout.game), Scheme.EQUILIBRIUM)
