"""Preparing a photo: masks, perspective and light."""
