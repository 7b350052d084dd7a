"""One module for each method of `texcore.methods`."""
