"""The minimum of a criterion that is too dear, or too noisy, to be searched directly.

A cheap guide is searched first, and gives a Hessian. Quasi-Newton steps then follow, each of which
evaluates the dear criterion once. Each goes to the minimum of a quadratic over the valid region, so
that finding a limit or an edge costs nothing more.
"""

import os, time
from dataclasses import replace

from .._errors import LimitError
from .._models.base import Model
from .._solvers.criterion import Guided
from .minimum import Minimum, lowest_minimum
from .optimizer import Outcome
from .problem import Problem
from .quadratic import Quadratic, floored, informed_point
from .verdict import judged, profile_of

_STEPS = 40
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
    T=time.perf_counter()
    def tr(*a):
        if os.environ.get("TRACE"): print(f"    {time.perf_counter()-T:.2f}", *a)
    scaled = profile_of(problem, restricted)
    profile, guide = scaled._replace(scaled=False), dear.guide(starts[0])
    starts = [guide.evaluate(start, scaled, False).fitted() for start in starts]
    rough = judged(lowest_minimum(problem, guide, profile, starts))
    tr("guide", len(starts), rough.outcome, rough.model)
    del guide
    dear, free, shape = dear.at(rough.point), problem.free, problem.sample.shape
    point, information = informed_point(dear, rough.model, profile, free, shape)
    quadratic = Quadratic(dear, point, free, floored(information, point.model, free), information)
    outcome, settled = Outcome.STALLED, min(max(dear.nobs / 1e6, _SETTLED[0]), _SETTLED[1])
    for _ in range(_STEPS):
        minimum = lowest_minimum(problem, quadratic, profile, [quadratic.anchor.model])
        steadier = quadratic.dear.steadied(quadratic.anchor)
        gain = quadratic.anchor.value - minimum.point.value
        tr("step", quadratic.anchor.value, gain, quadratic.anchor[10:], minimum.outcome)
        if gain < settled and steadier is quadratic.dear:
            outcome = minimum.outcome
            break
        quadratic = _stepped(quadratic, steadier, minimum, gain)
    minimum = judged(replace(minimum, outcome=outcome))
    tr("judged")
    if minimum.is_identified and not rough.is_identified:  # A quadratic cannot show that.
        minimum.is_identified = False
        minimum.notes += [note for note in rough.notes if note not in minimum.notes]
    return minimum


def _stepped(quadratic: Quadratic, dear: Guided, goal: Minimum, gain: float) -> Quadratic:
    """The quadratic after a look at its minimum. After a failed step it keeps its anchor."""
    anchor, free, model = quadratic.anchor, quadratic.free, goal.point.model
    hessian, information = quadratic.own_hessian, quadratic.information
    try:
        if gain > max(_NEAR, _NEAR_PER_SITE * dear.nobs):
            shape = goal.problem.sample.shape
            point, fresh = informed_point(dear, model, goal.profile, free, shape)
        else:
            point, fresh = dear.evaluate(model, goal.profile), None
    except LimitError:
        return Quadratic(quadratic.dear, anchor, free, 4 * hessian, information)
    is_comparable = dear is quadratic.dear  # If not, the two points have different noise.
    if is_comparable and point.value > anchor.value + _SLACK:
        return Quadratic(dear, anchor, free, quadratic.updated(hessian, point), information)
    if fresh is not None:
        hessian, information = floored(fresh, model, free), fresh
    if is_comparable and (fresh is None or gain < _FAR):
        hessian = quadratic.updated(hessian, point)
    return Quadratic(dear, point, free, hessian, information)
