"""The one training loop, and what keeps its work safe."""
