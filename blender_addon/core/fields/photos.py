"""Preparing a photo."""

from .base import Field, choice

PHOTO_STEPS = (
    choice(
        "even_lighting", "Even Lighting", "Take shadows, glare and uneven light out of the photo",
        ("auto", "Automatic", "Only when the photo has them"), ("on", "Always", "Always even the lighting out"),
        ("off", "Never", "Keep the photo's lighting"),
    ),
    Field("straighten", "Straighten", "Find the photo's perspective, and show the surface from straight ahead with "
          "its rows level", True),
    Field("leave_out", "Leave Out Objects", "Leave out what is not the surface, such as feet or a door, and any "
          "shadow or glare that cannot be taken out", True),
)  # fmt: skip
PHOTO_MARKS = (
    Field("corners", "Corners", "Drag Corners fills this in: x,y of the surface's top left, top right, bottom right "
          "and bottom left corners, in pixels from the photo's top left", ""),
    Field("ignore", "Ignore Mask", "A picture that is white over whatever must never appear, such as a foot or a "
          "drain. Brush Out takes its place", "", text="file"),
    Field("include", "Include Mask", "A picture that is white over whatever is to be used, even where it would be "
          "left out. Brush Out takes its place", "", text="file"),
)  # fmt: skip
PHOTO = (*PHOTO_STEPS, *PHOTO_MARKS)
