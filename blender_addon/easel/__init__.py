"""Pointing instead of typing: painting masks and sketches, and dragging a photo's corners."""
