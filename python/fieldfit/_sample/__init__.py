"""Statistics of a field: what the estimators see of the data."""
