"""Keep and remix: graph-cut textures (Kwatra et al. 2003) that start from the example's own order."""
