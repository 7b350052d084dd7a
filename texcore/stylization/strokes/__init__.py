"""The default brush: texture transfer (Efros and Freeman 2001) from a painting, along a field of directions."""
