"""Other software on the same data, each package in an environment of its own."""
