"""Preparing a photo."""

from .base import Field, choice

PHOTO = (
    choice(
        "even_lighting", "Even Lighting", "Remove lighting gradients and dark corners from the photo",
        ("auto", "Automatic", "Only when the photo has them"), ("on", "Always", "Always even the lighting out"),
        ("off", "Never", "Keep the photo's lighting"),
    ),
    Field("straighten", "Straighten", "Take out a slight tilt and mild perspective, where the pattern's own lines "
          "show them", True),
    Field("corners", "Corners", "Drag Corners fills this in: x,y of the surface's top left, top right, bottom right "
          "and bottom left corners, in pixels from the photo's top left", ""),
    Field("ignore", "Ignore Mask", "A picture that is white over whatever must never appear, such as a foot or a "
          "drain. Brush Out takes its place", "", text="file"),
)  # fmt: skip
