"""The small picture that decides what goes where: a network's, or noise for a draft."""
