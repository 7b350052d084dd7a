"""Covering a picture with small patches of an example, in any channels, on a plane or a torus."""
