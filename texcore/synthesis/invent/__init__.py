"""Invent: texture optimisation (Kwatra et al. 2005), which gives a guide's new shapes the example's real grain."""
