"""The minimum of a criterion that is too dear, or too noisy, to be searched directly.

A cheap guide is searched first. Quasi-Newton steps then follow, each of which evaluates the dear
criterion once. Each goes to the minimum of a quadratic over the valid region, so that finding
a limit or an edge costs nothing more.
"""

from dataclasses import replace
from typing import cast

from .._errors import ConvergenceWarning, LimitError
from .._models.base import Model
from .._progress import announce
from .._solvers.criterion import Guided, Profile
from .guide import first_point
from .minimum import Minimum, lowest_minimum
from .optimizer import Outcome
from .problem import Note, Problem
from .quadratic import Quadratic, floored, informed_point
from .rounding_edge import RoundingEdge
from .verdict import STALLED, judged, profile_of

_STEPS = 40
_FAILURES = 3  # Steps that lead out of the criterion's reach, after which the search gives up.
# A step that would gain less than this is taken unseen, and what is left of the way is a small part
# of it. That is 0.03 standard errors on a small field, and 0.2 on a large one where steps are dear.
_SETTLED = 1e-3, 0.04
# A value may rise by this much and still be accepted, since a Monte Carlo gradient is not quite
# that of the Monte Carlo value.
_SLACK = 1.0
# The information is measured afresh after a step of over two standard errors that also changes
# log F by over 2% in root mean square.
_NEAR, _NEAR_PER_SITE = 4.0, 2e-4
_FAR = 100.0  # After a step that gains less, the change in the gradient corrects the Hessian.


def guided_minimum(
    problem: Problem, dear: Guided, starts: list[Model], *, restricted: bool = False
) -> Minimum:
    """The minimum of the last quadratic, which is its ``criterion``."""
    free, shape = problem.free, problem.sample.shape
    profile = profile_of(problem, restricted)._replace(scaled=False)  # See Quadratic.
    edge = RoundingEdge(dear.nobs, dear.ndim, starts)
    announce("starting values")
    first, doubts = first_point(problem, dear, starts, profile, edge)

    announce("step 1")
    dear = dear.at(first)
    point, information = informed_point(dear, first.model, profile, free, shape)
    quadratic = Quadratic(dear, point, free, floored(information, point.model, free), information)
    outcome, settled = Outcome.STALLED, min(max(dear.nobs / 1e6, _SETTLED[0]), _SETTLED[1])
    failures = 0
    for step in range(2, _STEPS):
        minimum = _trusted_minimum(problem, quadratic, profile, edge)
        steadier = quadratic.dear.steadied(quadratic.anchor)
        gain = quadratic.anchor.value - minimum.point.value
        if gain < settled and steadier is quadratic.dear:
            outcome = minimum.outcome
            break
        announce(f"step {step}")
        try:
            quadratic = _stepped(quadratic, steadier, minimum, gain)
        except LimitError:
            quadratic, failures = cast(Quadratic, minimum.criterion).shortened(), failures + 1
            if failures == _FAILURES:
                break
    if outcome is Outcome.STALLED:  # Only the anchor has been seen, so the estimate stays there.
        minimum = replace(minimum, point=quadratic.anchor, model=quadratic.anchor.model)
    minimum = replace(minimum, criterion=quadratic, outcome=outcome)
    if outcome is Outcome.STALLED:
        minimum.notes.append(Note(STALLED, ConvergenceWarning))
    else:
        minimum = judged(minimum)
    if doubts and minimum.is_identified:
        minimum.is_identified = False
        minimum.notes += [note for note in doubts if note not in minimum.notes]
    return minimum


def _trusted_minimum(
    problem: Problem, quadratic: Quadratic, profile: Profile, edge: RoundingEdge
) -> Minimum:
    """The minimum under the least damping that keeps it in the trust region.

    A limit or an edge may stop a long Newton step, so only a search can tell what is needed.
    """
    best = None
    for damped in quadratic.ever_bolder():
        start = best.model if best else quadratic.anchor.model
        found = lowest_minimum(problem, damped, profile, [start], edge)
        if best and not quadratic.is_trusted_at(found.model):
            break
        best = found
    assert best is not None
    return best


def _stepped(quadratic: Quadratic, dear: Guided, goal: Minimum, gain: float) -> Quadratic:
    """The quadratic after a look at its minimum. After a failed step it keeps its anchor."""
    anchor, free, model = quadratic.anchor, quadratic.free, goal.point.model
    hessian, information = quadratic.own_hessian, quadratic.information
    if gain > max(_NEAR, _NEAR_PER_SITE * dear.nobs):
        point, fresh = informed_point(dear, model, goal.profile, free, goal.problem.sample.shape)
    else:
        point, fresh = dear.evaluate(model, goal.profile), None
    is_comparable = dear is quadratic.dear  # If not, the two points have different noise.
    if is_comparable and point.value > anchor.value + _SLACK:
        return Quadratic(dear, anchor, free, quadratic.updated(hessian, point), information)
    if fresh is not None:
        hessian, information = floored(fresh, model, free), fresh
    if is_comparable and (fresh is None or gain < _FAR):
        hessian = quadratic.updated(hessian, point)
    return Quadratic(dear, point, free, hessian, information)
