"""Carrying frames that an artist has painted through their shot."""
