"""The primaries that an EXR's header gives, as numbers or by a renderer's name for them."""

from typing import Any

import numpy as np

from texcore.images.colour import REC709, Chromaticities, named_primaries, to_rec709

_NAMES = ("colorInteropID", "arnold/color_space", "oiio:ColorSpace")


def exr_primaries(spec: Any) -> Chromaticities | None:
    """Of an OpenImageIO spec. None for sRGB's, and for numbers that describe no colour space."""
    numbers = spec.getattribute("chromaticities")
    if not isinstance(numbers, tuple) or len(numbers) != 8:
        return next((found for name in _NAMES if (found := named_primaries(spec.get_string_attribute(name)))), None)
    try:
        with np.errstate(all="ignore"):
            usable = np.isfinite(np.linalg.inv(to_rec709(numbers))).all()
    except ValueError:
        return None
    return numbers if usable and not np.allclose(numbers, REC709, atol=2e-3) else None
