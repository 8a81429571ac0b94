"""The conditional distribution of a field, given its observed sites."""

from .prediction import extract_signal, impute

__all__ = ["extract_signal", "impute"]
