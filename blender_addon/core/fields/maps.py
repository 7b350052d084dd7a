"""Deriving maps."""

from .base import Field

MAPS = (
    Field("relief", "Relief", "The strength of the normal map that is derived from the photo", 1.0, (0, 10), (0, 4)),
    Field("invert_height", "Invert Height", "Take bright areas as low, as for pale mortar between dark bricks", False),
    Field("roughness", "Roughness", "The average of the derived roughness map", 0.7, (0, 1)),
    Field("invert_roughness", "Invert Roughness", "Make hollows smoother than ridges, as on wet ground", False),
    Field("occlusion", "Occlusion", "The strength of the derived occlusion map", 1.0, (0, 4)),
)
