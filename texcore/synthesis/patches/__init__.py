"""Finding, cutting and placing the example's patches."""
