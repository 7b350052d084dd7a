"""The painting's own strokes: what there is to choose from, where each goes, and drawing them."""
