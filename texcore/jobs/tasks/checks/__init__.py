"""What doctor checks and times."""
