"""One module for each task. Each reads from top to bottom: load, analyse, train, draw, write."""
