"""Tiles that keep their example's order: closed at its own repeats, then varied only where a cut does not show."""
