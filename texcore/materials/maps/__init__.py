"""Deriving the maps that an example lacks."""
