"""Deriving maps."""

from .base import Field, choice

MAPS = (
    choice(
        "derive",
        "Derive By",
        "How the maps that the example lacks are made",
        ("auto", "Automatic", "The network, but brightness for a material that was made with Texcore 0.1"),
        ("network", "Network", "Read the surface's shape and roughness from the picture"),
        ("brightness", "Brightness", "Take dark as deep"),
    ),
    choice(
        "remove_shading",
        "Unshade",
        "Take the photo's own shadows out of the base colour, so that they are not lit twice",
        ("auto", "Automatic", "When the network finds shading in a lone photo"),
        ("on", "On", "Always, even from a map set or pixel art"),
        ("off", "Off", "Keep the photo's colours as they are"),
    ),
    Field("relief", "Relief", "The strength of the normal map that is derived from the photo", 1.0, (0, 10), (0, 4)),
    Field("invert_height", "Invert Height", "Turn the relief inside out, as when mortar stands proud of bricks", False),
    Field(
        "roughness",
        "Roughness",
        "Set the average of the derived roughness map yourself",
        0.7,
        (0, 1),
        optional=True,
        ticks=True,
    ),
    Field("invert_roughness", "Invert Roughness", "Make hollows smoother than ridges, as on wet ground", False),
    Field("occlusion", "Occlusion", "The strength of the derived occlusion map", 1.0, (0, 4)),
)
