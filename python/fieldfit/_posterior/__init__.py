"""Bayesian fitting on the exact likelihood."""

from .sampling import sample_posterior

__all__ = ["sample_posterior"]
