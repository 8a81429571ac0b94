"""The likelihoods that are still written in Python, behind the interface of a solver."""

import math

from .. import _core
from .._models.base import Model
from .criterion import Point, Profile
from .evaluation import Likelihood
from .solver import Job, Plan, Solver


class Unported(Solver):
    name = "unported"

    def __init__(self, likelihood: Likelihood, tol: float = 1e-3) -> None:
        self.nobs, self.tol, self.likelihood = likelihood.nobs, tol, likelihood

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        return None

    def evaluate(self, model: Model, profile: Profile, with_gradient: bool = True) -> Point:
        log_det, forms, gradient = self.likelihood.evaluate(model, with_gradient)
        point = Point(model, *_core.profile_point(log_det, forms, self.nobs, profile))
        rows = point.rows if profile.restricted else point.rows[:1]
        return point._replace(gradient=gradient(rows)) if with_gradient else point

    def error(self, point: Point) -> float:
        return self.tol / 2 if self.likelihood.confirm(point.model, point.rows) else math.inf

    def refined(self, point: Point) -> Solver:
        return self
