"""The linear algebra of a likelihood: one solver to a file, and the function that chooses."""

from . import choose  # noqa: F401  It lets every solver reach the chooser.
