"""Training networks, and optimising pictures."""

from .base import MAX_SEED, Field, choice

_RECIPES_OWN = ("recipe", "Automatic", "Whatever the recipe uses")
_SECONDS = "How long to train. Unticked: {}"

BUDGET = (
    Field("steps", "Steps", "Train for this many steps instead of a time. The run then repeats exactly", 500,
          (1, 10_000_000), (1, 10_000), optional=True),
    Field("seed", "Training Seed", "The seed of the training run", 0, (0, MAX_SEED)),
    choice(
        "recipe", "Recipe", "The training's hyperparameters", ("default", "Default", "Tuned for minutes on a laptop"),
        ("paper", "Paper", "As published. It takes far longer, and downloads VGG-19 (550 MB)"),
    ),
    Field("descriptor", "Descriptor", "The network that judges the result: resnet18, vgg19, vgg16, or the path of "
          "their weights. Empty, the recipe chooses", ""),
    Field("layers", "Layers", "The descriptor's layers that the loss reads, such as relu1_1,relu2_1. Empty, the "
          "recipe chooses", ""),
)  # fmt: skip

NETWORK = (
    *BUDGET,
    Field("batch", "Batch", "Samples in each step. Unticked, the recipe chooses", 2, (1, 64), optional=True),
    Field("diversity", "Diversity", "The weight of the term that keeps samples apart. It needs a batch of two or "
          "more. Unticked, the recipe chooses", 1.0, (0, 100), (0, 4), optional=True),
    choice(
        "norm", "Normalisation", "The network's normalisation", _RECIPES_OWN,
        ("instance", "Instance", "Each sample by itself"), ("batch", "Batch", "Over the whole batch"),
    ),
    Field("normalise_gradients", "L1 Gradients", "Divide each descriptor layer's gradient by its L1 norm. Unticked, "
          "the recipe chooses", True, optional=True),
    Field("content", "Content", "A folder of photos or renders that a style or an MGAN is trained on. Empty, "
          "built-in ones are used", "", text="folder"),
)  # fmt: skip


def seconds(default: float, unticked: str) -> Field:
    return Field("seconds", "Seconds", _SECONDS.format(unticked), default, (0.001, 604_800), (5, 1200), optional=True)


TRAIN_SCALE = Field("train_scale", "Training Scale", "How far to shrink the example for training. Unticked, it is "
                     "chosen for you", 0.25, (0.001, 1), optional=True)  # fmt: skip
CONTENT_WEIGHT = Field("content_weight", "Content Weight", "How closely the result follows the picture that is "
                        "painted", 1.0, (0, 100), (0, 4))  # fmt: skip
MGAN = ("mgan", "MGAN", "Li and Wand's adversarially trained decoder")

TRAINING = (
    seconds(60.0, "by the variation, 60 seconds for Invent, 5 for Scatter and none for Keep and Remix. The papers' "
            "networks take 240"),
    choice(
        "network", "Network", "The generator", ("funnel", "Funnel", "The fastest to train and to run"),
        ("pyramid", "Pyramid", "Ulyanov's of 2016"), ("v2", "V2", "Ulyanov's of 2017"), MGAN,
    ),
    TRAIN_SCALE,
    *NETWORK,
)  # fmt: skip

OPTIMIZE = (
    choice(
        "method", "Method", "What the pixels are optimised against", ("gatys", "Gatys", "Gram matrices, with L-BFGS"),
        ("mdan", "MDAN", "A patch discriminator"),
    ),
    Field("size", "Pixels", "Width and height. Unticked, those of the content or the start picture, or else 256",
          (256, 256), (16, 32_768), (64, 2048), optional=True),
    Field("content", "Content", "A picture to repaint in the example's style", "", text="file"),
    CONTENT_WEIGHT,
    Field("init", "Start From", "Refine this picture, such as a network's output, instead of noise", "", text="file"),
    choice(
        "statistics", "Statistics", "What Gatys' method matches", ("gram", "Gram", "Whole Gram matrices"),
        ("pca", "PCA", "Those of the first principal components"), ("mean", "Means", "Feature means only"),
    ),
    Field("components", "Components", "For PCA: the principal components kept in each layer", 64, (1, 512)),
    Field("discriminator", "Discriminator", "For MDAN: a model file. The discriminator starts from it if it exists, "
          "and is saved to it", "", text="file"),
    seconds(120.0, "120 seconds"),
    TRAIN_SCALE,
    *BUDGET,
)  # fmt: skip
