"""What every estimator is, and the route by which other packages run one."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .._search.problem import Estimate, Problem


class Method(ABC):
    """An estimator with its options. ``name`` is what ``fit(method=...)`` calls it."""

    name: ClassVar[str]

    @abstractmethod
    def _estimate(self, problem: Problem) -> Estimate: ...


def estimate(method: Method, problem: Problem) -> Estimate:
    """Run an estimator. This is a function so that the public classes show only their options."""
    return method._estimate(problem)
