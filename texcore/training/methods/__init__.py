"""The recipes that `texcore.methods` names, with their hyperparameters."""
