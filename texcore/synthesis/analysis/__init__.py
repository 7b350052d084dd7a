"""What is measured of an example once: the size of its features, and its lattice."""
