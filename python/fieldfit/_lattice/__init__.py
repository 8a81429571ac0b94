"""Fields, lags, frequencies and regressors on a rectangular lattice."""
