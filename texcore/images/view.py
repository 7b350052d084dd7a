"""Scene-linear light <-> what the artist sees, with the steps in Blender's order.

That is curves, exposure, white balance, look, view and gamma. What is shown is always sRGB, as results are labelled.
"""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from texcore.errors import InputError
from texcore.images.colour import (
    REC709,
    Chromaticities,
    linear_to_srgb,
    named_primaries,
    srgb_to_linear,
    to_rec709,
    white_balance,
)

STANDARD = "Standard"
_REC709 = "lin_rec709_scene"
_BRIGHTEST = 65_504.0
_CONFIG = "datafiles/colormanagement/config.ocio"


@dataclass(frozen=True)
class View:
    """A scene's colour management. Standard on an sRGB display is built in; the rest needs an OCIO config."""

    transform: str = STANDARD
    look: str | None = None
    exposure: float = 0.0
    gamma: float = 1.0
    display: str = "sRGB"
    config: Path | None = None
    space: str | None = None
    """The colour space of the light. By default the config's scene-linear one."""
    primaries: Chromaticities | None = None
    """Those of the light, for a file that gives them in place of a `space`."""
    white: Sequence[float] | None = None
    """The temperature and tint to balance."""
    curves: Sequence[float] | None = None
    """Points of a value and the red, green and blue that it becomes. The lines at both ends go on."""

    def show(self, light: np.ndarray) -> np.ndarray:
        """(H, W, 3) scene-linear, straight alpha -> display values in 0..1."""
        if self.curves is not None:
            light = _through_curves(np.nan_to_num(light, posinf=_BRIGHTEST, neginf=0.0), self.curves, inverse=False)
        pixels = np.nan_to_num(light * np.float32(2.0**self.exposure), posinf=_BRIGHTEST, neginf=0.0, copy=False)
        if (matrix := self._matrix()) is not None:
            pixels = pixels @ matrix.T
        pixels = self._convert(pixels, inverse=False)
        np.clip(np.nan_to_num(pixels, copy=False), 0, 1, out=pixels)
        return pixels if self.gamma == 1 else pixels ** np.float32(min(1 / self.gamma, 100))

    def unshow(self, shown: np.ndarray) -> np.ndarray:
        """The light that `show` turns into `shown`, or the nearest where the view cannot display that colour."""
        pixels = self._convert(np.clip(shown, 0, 1) ** np.float32(self.gamma), inverse=True)
        if (matrix := self._matrix()) is not None:
            pixels = np.nan_to_num(pixels) @ np.linalg.inv(matrix).T
        light = np.clip(np.nan_to_num(pixels), 0, _BRIGHTEST) * np.float32(2.0**-self.exposure)
        return light if self.curves is None else _through_curves(light, self.curves, inverse=True)

    def _matrix(self) -> np.ndarray | None:
        """To sRGB's primaries if the file gave its own, and the white balance."""
        matrix = None if self.primaries is None else to_rec709(self.primaries)
        if self.white is None:
            return matrix
        own = to_rec709(named_primaries(self.space or "") or REC709)
        balance = np.linalg.inv(own) @ white_balance(*self.white) @ own
        return balance if matrix is None else balance @ matrix

    def _convert(self, pixels: np.ndarray, inverse: bool) -> np.ndarray:
        pixels = np.ascontiguousarray(pixels, np.float32)
        look = None if (self.look or "none").lower() == "none" else self.look
        plain = self.transform.lower() == "standard" and self.display.lower() == "srgb" and look is None
        if not plain or self.config is not None:
            config = self.config or _find_config(self.transform)
            _display_processor(config, self.space, self.display, self.transform, look, inverse).applyRGB(pixels)
            return pixels
        if inverse:
            pixels = np.ascontiguousarray(srgb_to_linear(pixels), np.float32)
        if self.space not in (None, _REC709):
            _primaries_processor(self.space, inverse).applyRGB(pixels)
        return pixels if inverse else linear_to_srgb(np.clip(pixels, 0, 1))


def _through_curves(light: np.ndarray, points: Sequence[float], inverse: bool) -> np.ndarray:
    """Where a curve falls, its inverse takes the darkest light that gives a value."""
    table = np.reshape(points, (-1, 4))
    first, last = ((a - b) / abs(a[0] - b[0]) * _BRIGHTEST + a for a, b in (table[:2], table[:-3:-1]))
    given, *curves = np.vstack([first, table, last]).T
    pairs = [(np.maximum.accumulate(curve), given) if inverse else (given, curve) for curve in curves]
    return np.stack([np.interp(light[..., index], *pair).astype(np.float32) for index, pair in enumerate(pairs)], -1)


def unpremultiply(light: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    """As Blender does before a view transform. Light with no alpha, such as a glow, stays as it is."""
    return light if alpha is None else light / np.where(alpha > 0, alpha, np.float32(1))[..., None]


def _find_config(transform: str) -> Path:
    """The config that OCIO names, or else that of an installed Blender."""
    if os.environ.get("OCIO"):
        return Path(os.environ["OCIO"])
    places = [
        (Path("/Applications"), f"Blender*.app/Contents/Resources/*/{_CONFIG}"),
        (Path(os.environ.get("PROGRAMFILES", "C:/Program Files")), f"Blender Foundation/*/*/{_CONFIG}"),
        (Path("/snap/blender/current"), f"*/{_CONFIG}"),
        (Path("/usr/share/blender"), f"*/{_CONFIG}"),
        (Path("/usr/share/blender"), _CONFIG),
    ]
    if program := shutil.which("blender"):
        places.insert(0, (Path(program).resolve().parent, f"*/{_CONFIG}"))
    for folder, pattern in places:
        if found := sorted(folder.glob(pattern)):
            return found[-1]
    raise InputError(
        f"The view transform {transform!r} with this look and display needs Blender's colour configuration, and no "
        f"Blender was found. Give --ocio-config the file {_CONFIG} in Blender's folder, or use plain Standard."
    )


def _choose(kind: str, name: str, known: list[str], prefix: str = "") -> str:
    for candidate in known:
        if candidate.lower() in (name.lower(), f"{prefix}{name}".lower()):
            return candidate
    raise InputError(f"Unknown {kind} {name!r}. Choose one of {', '.join(known)}.")


def _srgb_display(config: Any, chosen: str) -> str:
    """The config's sRGB display, or the `chosen` one if it names none so."""
    return next((name for name in (chosen, *config.getDisplays()) if name.lower().startswith("srgb")), chosen)


def _looks_of(config: Any, view: str) -> list[str]:
    """Blender offers a view the looks that carry its name, or the general ones if there are none."""
    looks = list(config.getLookNames())
    return [look for look in looks if look.startswith(f"{view} - ")] or [look for look in looks if " - " not in look]


@lru_cache(maxsize=8)
def _display_processor(path: Path, space: str | None, display: str, view: str, look: str | None, inverse: bool) -> Any:
    try:
        config = ocio.Config.CreateFromFile(str(path))
        display = _choose("display", display, list(config.getDisplays()))
        view = _choose("view transform", view, list(config.getViews(display)))
        shown = _srgb_display(config, display)
        if view in config.getViews(shown):
            display = shown
        steps = ocio.GroupTransform()
        source = ocio.ROLE_SCENE_LINEAR
        if space is not None and config.getColorSpace(space) is not None:
            source = space
        elif space not in (None, _REC709):
            raise InputError(
                f"{path} does not know the render's colour space {space!r}. Use the config it was made with."
            )
        looked = ""
        if look is not None:
            look = _choose(f"look for {view}", look, ["None", *_looks_of(config, view)], prefix=f"{view} - ")
            chosen = config.getLook(look)
            if chosen.getTransform() is not None or chosen.getInverseTransform() is not None:
                looked = chosen.getProcessSpace()
                steps.appendTransform(ocio.LookTransform(src=source, dst=looked, looks=look))
        steps.appendTransform(
            ocio.DisplayViewTransform(src=looked or source, display=display, view=view, looksBypass=bool(looked))
        )
        if display != shown:  # A view for HDR displays only. What is brighter than white is lost.
            ends = (
                (display, view),
                (shown, STANDARD if STANDARD in config.getViews(shown) else config.getDefaultView(shown)),
            )
            theirs, ours = (
                config.getDisplayViewColorSpaceName(*end).replace("<USE_DISPLAY_NAME>", end[0]) for end in ends
            )
            steps.appendTransform(ocio.ColorSpaceTransform(src=theirs, dst=ours))
        direction = ocio.TRANSFORM_DIR_INVERSE if inverse else ocio.TRANSFORM_DIR_FORWARD
        return config.getProcessor(steps, direction).getDefaultCPUProcessor()
    except (ocio.Exception, ocio.ExceptionMissingFile) as error:
        reason = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"Cannot use the OCIO config {path}: {reason}. Give Blender's {_CONFIG}.") from None


@lru_cache(maxsize=8)
def _primaries_processor(space: str, inverse: bool) -> Any:
    """Blender 5 can render in Rec.2020 or ACEScg. OpenColorIO's built-in config knows both."""
    ends = (_REC709, space) if inverse else (space, _REC709)
    try:
        return ocio.Config.CreateFromFile("ocio://default").getProcessor(*ends).getDefaultCPUProcessor()
    except ocio.Exception:
        raise InputError(f"The render's colour space {space!r} is unknown. Give its config as --ocio-config.") from None
