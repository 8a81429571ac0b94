"""Exact fits and prediction on real rasters, with their clouds and long ranges."""
