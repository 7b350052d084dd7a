"""Remaking the ready styles: their sheets of strokes, and their networks."""
