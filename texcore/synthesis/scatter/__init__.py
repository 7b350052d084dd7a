"""Scatter: image quilting (Efros and Freeman 2001), in which loose patches of the example follow a guide."""
