"""What is measured of an example once: the size of its features, its lattice and its order."""
