"""Training the network that finds shadows, glare, uneven light and foreign objects in a photo."""
