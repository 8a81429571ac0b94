"""Gaussian likelihoods, each as a log-determinant and a matrix of quadratic forms."""
