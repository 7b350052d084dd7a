"""The maps that a network draws beside the colour, so that it knows where the joints are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texcore.images.example import Example, filled
from texcore.images.resize import resize
from texcore.materials.maps.from_height import complete_from_height
from texcore.settings import MapSettings
from texcore.synthesis.analysis.survey import Survey

_LEAST_SPREAD = 0.01


def with_surface(survey: Survey, names: Sequence[str] | None = None) -> Survey:
    """Those of the example's own height, roughness and opacity that vary, or else `names`. A normal gives a height.

    Raises KeyError for a name that the example has no map for.
    """
    example, (colour, usable) = survey.example, survey.small
    maps: dict[str, np.ndarray] = {
        name: resize(filled(example.maps[name], example.usable), colour.shape[1::-1])
        for name in ("height", "normal", "roughness", "opacity")
        if name in example.maps and names != ()
    }
    if "normal" in maps and "height" not in maps:
        small = Example({"basecolor": colour, "normal": maps["normal"]}, {}, usable)
        maps["height"] = complete_from_height(small, MapSettings(), False).maps["height"]
    if names is None:
        names = [
            name for name in ("height", "roughness", "opacity") if name in maps and maps[name].std() > _LEAST_SPREAD
        ]
    return replace(survey, surface={name: maps[name][..., 0] for name in names})
