"""Scores of pictures. They import nothing of texcore, so that no change to it can move them."""
