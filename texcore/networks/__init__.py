"""Generators, stylizers, discriminators, the frozen descriptors, and the file that holds them."""
