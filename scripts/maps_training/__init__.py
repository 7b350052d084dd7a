"""Training the network that gives a photo its maps: `python -m scripts.maps_training --help`."""
