"""Fields, their storage, regressors and sample statistics."""
