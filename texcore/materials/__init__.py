"""Map sets, derived maps, and preparing a photo."""
