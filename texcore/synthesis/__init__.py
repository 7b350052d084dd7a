"""From a model to a tile: noise, windows, lattice and detail transfer."""
