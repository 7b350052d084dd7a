"""The former home of `texcore.compute.filtering.resize`."""

from texcore.compute.filtering import resize

__all__ = ["resize"]
