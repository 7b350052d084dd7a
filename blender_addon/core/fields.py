"""The backend's settings as the panel offers them. A test holds each default and range to the backend's own."""

from dataclasses import dataclass
from typing import Any, Literal

MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Field:
    name: str
    """The request's field, and the Blender property."""
    label: str
    tip: str
    default: Any
    """Its type decides the control."""
    range: tuple[float, float] | None = None
    soft: tuple[float, float] | None = None
    """How far dragging goes."""
    choices: tuple[tuple[str, str, str], ...] = ()
    """Value, label and tooltip. The value `recipe` is sent as nothing."""
    optional: bool = False
    """It has a checkbox, `use_<name>`. Unticked, `unset` is sent."""
    unset: Any = None
    text: Literal["plain", "file", "folder"] = "plain"
    """What a string holds. An empty one is sent as nothing."""


def _choice(name: str, label: str, tip: str, *choices: tuple[str, str, str]) -> Field:
    return Field(name, label, tip, choices[0][0], choices=choices)


_RECIPES_OWN = ("recipe", "Automatic", "Whatever the recipe uses")
_SECONDS = "How long to train. Unticked: {}"

PHOTO = (
    _choice(
        "even_lighting", "Even Lighting", "Remove lighting gradients and dark corners from the photo",
        ("auto", "Automatic", "Only when the photo has them"), ("on", "Always", "Always even the lighting out"),
        ("off", "Never", "Keep the photo's lighting"),
    ),
    Field("corners", "Corners", "Straighten a photo taken at an angle. Type x,y of the surface's top left, top "
          "right, bottom right and bottom left corners, in pixels from the photo's top left", ""),
    Field("ignore", "Ignore Mask", "A picture that is white over whatever must never appear, such as a foot or a "
          "drain", "", text="file"),
    _choice(
        "normal_format", "Normal Map", "The convention of a normal map in the folder, where its name does not say",
        ("auto", "Automatic", "Work it out"), ("opengl", "OpenGL", "Green is up"),
        ("directx", "DirectX", "Green is down"),
    ),
)  # fmt: skip

TILE = (
    Field("size", "Pixels", "The width and height of the maps", (1024, 1024), (16, 32_768), (64, 8192)),
    Field("scale", "Texel Scale", "1 keeps the photo's own pixel size, and 0.5 makes features half as large. "
          "Unticked, a large photo is shrunk to about the tile's size", 1.0, (0.02, 8), optional=True, unset="fit"),
    Field("detail", "Photo Detail", "Fill the network's layout with the photo's own fine detail", True),
    Field("lattice", "Straight Rows", "Find the rows of bricks, tiles and weaves, and keep them straight", True),
    Field("share_borders", "Share Borders", "Give new variants the same borders, so that any can lie beside any other",
          False),
    _choice(
        "format", "Format", "The maps' file format", ("png", "PNG", "Small, and read everywhere"),
        ("tiff", "TIFF", "For print and some pipelines"), ("exr", "OpenEXR", "Floating point"),
    ),
)  # fmt: skip

REROLL = (
    Field("reroll", "Re-roll Mask", "A picture that is white where Generate should make the tile anew. The rest of "
          "the seed's tile stays", "", text="file"),
    Field("reroll_seed", "Re-roll Seed", "Which filling the masked region gets", 1, (0, MAX_SEED)),
)  # fmt: skip

MAPS = (
    Field("relief", "Relief", "The strength of the normal map that is derived from the photo", 1.0, (0, 10), (0, 4)),
    Field("invert_height", "Invert Height", "Take bright areas as low, as for pale mortar between dark bricks", False),
    Field("roughness", "Roughness", "The average of the derived roughness map", 0.7, (0, 1)),
    Field("invert_roughness", "Invert Roughness", "Make hollows smoother than ridges, as on wet ground", False),
    Field("occlusion", "Occlusion", "The strength of the derived occlusion map", 1.0, (0, 4)),
)

_BUDGET = (
    Field("steps", "Steps", "Train for this many steps instead of a time. The run then repeats exactly", 500,
          (1, 10_000_000), (1, 10_000), optional=True),
    Field("seed", "Training Seed", "The seed of the training run", 0, (0, MAX_SEED)),
    _choice(
        "recipe", "Recipe", "The training's hyperparameters", ("default", "Default", "Tuned for minutes on a laptop"),
        ("paper", "Paper", "As published. It takes far longer, and downloads VGG-19 (550 MB)"),
    ),
    Field("descriptor", "Descriptor", "The network that judges the result: resnet18, vgg19, vgg16, or the path of "
          "their weights. Empty, the recipe chooses", ""),
    Field("layers", "Layers", "The descriptor's layers that the loss reads, such as relu1_1,relu2_1. Empty, the "
          "recipe chooses", ""),
)  # fmt: skip

_NETWORK = (
    *_BUDGET,
    Field("batch", "Batch", "Samples in each step. Unticked, the recipe chooses", 2, (1, 64), optional=True),
    Field("diversity", "Diversity", "The weight of the term that keeps samples apart. It needs a batch of two or "
          "more. Unticked, the recipe chooses", 1.0, (0, 100), (0, 4), optional=True),
    _choice(
        "norm", "Normalisation", "The network's normalisation", _RECIPES_OWN,
        ("instance", "Instance", "Each sample by itself"), ("batch", "Batch", "Over the whole batch"),
    ),
    Field("normalise_gradients", "L1 Gradients", "Divide each descriptor layer's gradient by its L1 norm. Unticked, "
          "the recipe chooses", True, optional=True),
    Field("content", "Content", "A folder of photos or renders that a style or an MGAN is trained on. Empty, "
          "built-in ones are used", "", text="folder"),
)  # fmt: skip


def _seconds(default: float, unticked: str) -> Field:
    return Field("seconds", "Seconds", _SECONDS.format(unticked), default, (0.001, 604_800), (5, 1200), optional=True)


_TRAIN_SCALE = Field("train_scale", "Training Scale", "How far to shrink the example for training. Unticked, it is "
                     "chosen for you", 0.25, (0.001, 1), optional=True)  # fmt: skip
_CONTENT_WEIGHT = Field("content_weight", "Content Weight", "How closely the result follows the picture that is "
                        "painted", 1.0, (0, 100), (0, 4))  # fmt: skip
_MGAN = ("mgan", "MGAN", "Li and Wand's adversarially trained decoder")

TRAINING = (
    _seconds(60.0, "60 seconds, or 240 for the papers' networks"),
    _choice(
        "network", "Network", "The generator", ("funnel", "Funnel", "The fastest to train and to run"),
        ("pyramid", "Pyramid", "Ulyanov's of 2016"), ("v2", "V2", "Ulyanov's of 2017"), _MGAN,
    ),
    _TRAIN_SCALE,
    *_NETWORK,
)  # fmt: skip

MATERIAL = (*PHOTO, *TILE, *REROLL, *MAPS, *TRAINING)

STYLE_TRAINING = (
    _seconds(180.0, "180 seconds"),
    Field("style_size", "Painting Size", "The painting's longer side while training, in pixels. Larger gives larger "
          "strokes", 512, (64, 2048)),
    _CONTENT_WEIGHT,
    _choice(
        "network", "Network", "The stylizer", ("stylenet", "StyleNet", "The fastest, and the best for most paintings"),
        ("pyramid", "Pyramid", "Ulyanov's of 2016"), _MGAN,
    ),
    *_NETWORK,
)  # fmt: skip

PAINT = (
    Field("strength", "Strength", "0 leaves the picture as it is, and 1 is the full style", 1.0, (0, 1)),
    Field("stroke_size", "Stroke Size", "The size of the strokes relative to the picture", 1.0, (0.25, 8), (0.25, 4)),
    Field("keep_colours", "Keep Colours", "Take only the strokes from the style, and keep your own colours", False),
    Field("seed", "Seed", "Which strokes to draw", 0, (0, MAX_SEED)),
    Field("noise_scale", "Noise", "More gives more style and less of the picture", 1.0, (0, 10), (0, 4)),
    Field("wrap", "Keep Seamless", "Treat the picture as a tile, and keep it seamless", False),
)

PASSES = (
    Field("colour_pass", "Pass", "The pass to paint. Any other than Combined is put back under the real lighting",
          "Combined"),
    Field("layer", "View Layer", "The view layer to paint. Empty, the first one that renders", ""),
    Field("outlines", "Outlines", "How dark to draw outlines, from depth and normals", 0.0, (0, 1)),
    Field("depth_fade", "Depth Fade", "Two distances from the camera: the style is full at the first and gone at the "
          "second", (10.0, 30.0), (0, 1e9), (0, 1000), optional=True),
    Field("temporal", "Steady Strokes", "Carry the strokes from frame to frame. Without it they boil, as if each "
          "frame were painted by hand", True),
    Field("cuts", "Extra Cuts", "Frame numbers that start a new shot, such as 40,95. Camera markers are cuts already",
          ""),
)  # fmt: skip

STYLIZE = (*PAINT, *PASSES)

OPTIMIZE = (
    _choice(
        "method", "Method", "What the pixels are optimised against", ("gatys", "Gatys", "Gram matrices, with L-BFGS"),
        ("mdan", "MDAN", "A patch discriminator"),
    ),
    Field("size", "Pixels", "Width and height. Unticked, those of the content or the start picture, or else 256",
          (256, 256), (16, 32_768), (64, 2048), optional=True),
    Field("content", "Content", "A picture to repaint in the example's style", "", text="file"),
    _CONTENT_WEIGHT,
    Field("init", "Start From", "Refine this picture, such as a network's output, instead of noise", "", text="file"),
    _choice(
        "statistics", "Statistics", "What Gatys' method matches", ("gram", "Gram", "Whole Gram matrices"),
        ("pca", "PCA", "Those of the first principal components"), ("mean", "Means", "Feature means only"),
    ),
    Field("components", "Components", "For PCA: the principal components kept in each layer", 64, (1, 512)),
    Field("discriminator", "Discriminator", "For MDAN: a model file. The discriminator starts from it if it exists, "
          "and is saved to it", "", text="file"),
    _seconds(120.0, "120 seconds"),
    _TRAIN_SCALE,
    *_BUDGET,
)  # fmt: skip
