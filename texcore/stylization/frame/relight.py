"""Painting one pass of a render, and putting it back under the real lighting.

Cycles composes Combined as the sum of colour × (direct + indirect) for each kind of surface, plus the passes that
simply add. So a change to one pass changes Combined by that change times the pass's factor, and all else stays.
"""

import re
from dataclasses import dataclass

import numpy as np

from texcore.images.passes import pass_key
from texcore.images.view import View, unpremultiply
from texcore.progress import Monitor

_SURFACE = re.compile(r"(diffuse|glossy|transmission)(color|direct|indirect)")
_ADDED = re.compile(r"emission|environment|volume(direct|indirect)|combined.+")
_DARKEST = np.float32(0.01)  # Scene-linear. It keeps a ratio of two passes finite where both are black.
_BRIGHTEST_SHOWN = 0.99  # Paint is capped at this display value, since undoing a filmic view at white gives huge light.


@dataclass
class Relighting:
    subject: np.ndarray  # The pass as a picture to paint.
    pass_view: View
    view: View
    combined: np.ndarray  # Scene-linear, with straight alpha.
    factor: np.ndarray | float | None
    """What Combined gains for each unit that the pass gains. None if the pass is no part of Combined."""

    @property
    def alone(self) -> bool:
        return self.factor is None

    def recombine(self, painted: np.ndarray) -> np.ndarray:
        """The picture that the artist would see had the pass been rendered as `painted`."""
        if self.factor is None:
            return painted
        after, before = (self.pass_view.unshow(np.minimum(one, _BRIGHTEST_SHOWN)) for one in (painted, self.subject))
        return self.view.show(self.combined + (after - before) * self.factor)


def lighting_passes(name: str) -> dict[str, str]:
    """Role -> the name of each pass that multiplies the pass `name`."""
    match = _SURFACE.fullmatch(pass_key(name))
    if match is None:
        return {}
    if match[2] == "color":
        return {"direct": f"{match[1]} direct", "indirect": f"{match[1]} indirect", "noisy": "Noisy Image"}
    return {"colour": f"{match[1]} color"}


def relighting(
    name: str, passes: dict[str, np.ndarray], alpha: np.ndarray | None, view: View, monitor: Monitor
) -> Relighting:
    """`passes` holds subject, combined and those of `lighting_passes(name)` that the file has."""
    light = {role: np.nan_to_num(pixels[..., :3], posinf=0, neginf=0) for role, pixels in passes.items()}
    key = pass_key(name)
    surface = _SURFACE.fullmatch(key)
    # A surface's colour is a reflectance, which no exposure or tone curve applies to.
    pass_view = View(space=view.space, primaries=view.primaries) if key.endswith(("color", "albedo")) else view
    subject = unpremultiply(light["subject"], alpha)
    factor: np.ndarray | float | None = None
    if passes["combined"] is passes["subject"]:
        monitor.note(f"There is no Combined pass, so {name} was painted on its own.")
    elif _ADDED.fullmatch(key):
        factor = 1.0
    elif surface and surface[2] != "color" and "colour" in light:
        # Light passes are not multiplied by alpha: the colour pass carries it.
        subject, factor = light["subject"], unpremultiply(light["colour"], alpha)
    elif surface and "direct" in light:
        factor = light["direct"] + light.get("indirect", 0)
        if "noisy" in light:
            # Only Combined is denoised. Its ratio to the noisy picture takes the same noise out of the light.
            factor = factor * (np.abs(light["combined"]) + _DARKEST) / (np.abs(light["noisy"]) + _DARKEST)
    elif key in ("diffusecolor", "denoisingalbedo"):
        monitor.note(
            "The lighting was estimated from Combined. For exact lighting, paint Diffuse Color and enable the "
            "Diffuse Direct and Indirect passes."
        )
        colour = light["subject"]
        factor = np.where(colour.max(2, keepdims=True) > 0, light["combined"] / np.maximum(colour, _DARKEST), 0)
    else:
        remedy = " Enable its Color, Direct and Indirect passes to recombine it." if surface else ""
        monitor.note(f"{name} was painted on its own, as the file does not say how it enters the picture.{remedy}")
    return Relighting(pass_view.show(subject), pass_view, view, unpremultiply(light["combined"], alpha), factor)
