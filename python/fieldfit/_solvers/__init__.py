"""The linear algebra of a likelihood: one solver to a file, and the function that chooses."""
