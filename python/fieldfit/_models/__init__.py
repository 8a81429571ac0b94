"""Models: each a spectrum with named parameters, one family a file."""
