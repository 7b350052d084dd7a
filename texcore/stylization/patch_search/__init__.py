"""Patch-based synthesis (Wexler 2007): finding an example's patches, drawing them, and moving them with surfaces."""
