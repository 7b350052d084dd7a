"""Two materials in one tile: the second grows over the first, from its hollows up."""
