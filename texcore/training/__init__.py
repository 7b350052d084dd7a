"""Losses, the one training loop, and a recipe for each method."""
