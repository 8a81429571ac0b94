"""Errors against references, and bias and coverage by simulation."""
