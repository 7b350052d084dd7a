"""Training styles, and painting."""

from .base import MAX_SEED, Field, choice
from .training import CONTENT_WEIGHT, MGAN, NETWORK, seconds

STYLE_TRAINING = (
    seconds(180.0, "180 seconds"),
    Field("style_size", "Painting Size", "The painting's longer side while training, in pixels. Larger gives larger "
          "strokes", 512, (64, 2048)),
    CONTENT_WEIGHT,
    choice(
        "network", "Network", "The stylizer", ("stylenet", "StyleNet", "The fastest, and the best for most paintings"),
        ("pyramid", "Pyramid", "Ulyanov's of 2016"), MGAN,
    ),
    *NETWORK,
)  # fmt: skip

PAINT = (
    Field("strength", "Strength", "0 leaves the picture as it is, and 1 is the full style", 1.0, (0, 1), keyable=True),
    Field("stroke_size", "Stroke Size", "The size of the strokes relative to the picture", 1.0, (0.25, 8), (0.25, 4)),
    Field("looseness", "Looseness", "0 is faithful to the picture's details, and 1 lets the painting's shapes take "
          "over", 0.5, (0, 1)),
    Field("keep_colours", "Keep Colours", "Take only the strokes from the style, and keep your own colours", False),
    choice(
        "marks", "Marks", "Where the strokes come from",
        ("painting", "Painting", "The painting's own strokes, where the style holds them"),
        ("network", "Network", "The network's own picture"),
    ),
    Field("seed", "Seed", "Which strokes to draw", 0, (0, MAX_SEED)),
    Field("noise_scale", "Noise", "More gives more style and less of the picture", 1.0, (0, 10), (0, 4)),
    Field("wrap", "Keep Seamless", "Treat the picture as a tile, and keep it seamless", False),
    choice(
        "format", "Format", "The files of the result",
        ("png", "PNG", "8 bits for a render. Any program opens it"),
        ("tiff", "TIFF", "16 bits, for grading"),
        ("exr", "EXR", "The display colours as linear, premultiplied light. It keeps glows on transparent film"),
    ),
)  # fmt: skip

PASSES = (
    Field("colour_pass", "Pass", "The pass to paint. Any other than Combined is put back under the real lighting",
          "Combined"),
    Field("layer", "View Layer", "The view layer to paint. Empty, the first one that renders", ""),
    Field("outlines", "Outlines", "How dark to draw outlines, from depth and normals", 0.0, (0, 1), keyable=True),
    Field("depth_fade", "Depth Fade", "Two distances from the camera: the style is full at the first and gone at the "
          "second", (10.0, 30.0), (0, 1e9), (0, 1000), optional=True, keyable=True),
    Field("temporal", "Steady Strokes", "Carry the strokes from frame to frame. Without it each frame is painted "
          "on its own", True),
    Field("boil", "Boil", "Draw new strokes every so many frames, as if the shot were painted by hand. 0 never does", 0,
          (0, 10_000), (0, 12)),
    Field("cuts", "Extra Cuts", "Frame numbers that start a new shot, such as 40,95. Camera markers are cuts already",
          ""),
)  # fmt: skip

STYLIZE = (*PAINT, *PASSES)
