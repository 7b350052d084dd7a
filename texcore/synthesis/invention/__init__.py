"""Invent: a guide redrawn in small patches of the example, so that its shapes are new and its grain is real."""
