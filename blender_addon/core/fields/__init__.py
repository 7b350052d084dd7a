"""The backend's settings as the panel offers them. A test holds each default and range to the backend's own."""

from .base import MAX_SEED, Field
from .maps import MAPS
from .painting import PAINT, PASSES, STYLE_TRAINING, STYLIZE
from .photos import PHOTO, PHOTO_MARKS, PHOTO_STEPS
from .sets import EXPORT, SET
from .tiles import MIX, REROLL, TILE
from .training import OPTIMIZE, TRAINING

__all__ = [
    "EXPORT",
    "MAPS",
    "MATERIAL",
    "MAX_SEED",
    "MIX",
    "OPTIMIZE",
    "PAINT",
    "PASSES",
    "PHOTO",
    "PHOTO_MARKS",
    "PHOTO_STEPS",
    "REROLL",
    "SET",
    "STYLE_TRAINING",
    "STYLIZE",
    "TILE",
    "TRAINING",
    "Field",
]

MATERIAL = (*PHOTO, *SET, *TILE, *EXPORT, *REROLL, *MIX, *MAPS, *TRAINING)
