"""One picture or render, with the passes that the settings call for."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.colour import luminance, srgb_to_linear
from texcore.images.passes import COMPOSITE, Cryptomatte, Pass, PassFile, is_exr, open_passes, pass_key
from texcore.images.read import read_image
from texcore.images.view import STANDARD, View, unpremultiply
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.frame.relight import Relighting, lighting_passes, relighting


@dataclass(frozen=True)
class Fade:
    """A frame's display values are `gain` times those that it would have without a fade or a flash, plus `lift`."""

    gain: float = 1.0  # 0 for a frame that has faded out altogether.
    lift: tuple[float, ...] = (0.0, 0.0, 0.0)
    changing: bool = False  # Whether the frame is the one before under another light, and so no cut.
    grey: float = 0.5  # The picture's mean brightness without the fade.

    def undo(self, picture: np.ndarray) -> np.ndarray:
        return (picture - np.array(self.lift, np.float32)) / np.float32(self.gain)

    @cached_property
    def for_paint(self) -> tuple[np.float32, np.ndarray]:
        """The paint's gain and lift. Only a veil of colour is added to it. Other light scales it, in its own hue."""
        lift = np.array(self.lift, np.float32)
        veil = lift.clip(0, max(1 - self.gain, 0))
        return np.float32(max(self.gain + luminance(lift - veil) / self.grey, 1e-3)), veil


@dataclass
class Frame:
    """Pictures are float32 (H, W, 3) display values in 0..1, with straight alpha."""

    shown: np.ndarray  # What the artist sees.
    alpha: np.ndarray | None = None
    bits: int = 8
    relighting: Relighting | None = None  # Set when a pass is painted instead of the picture.
    depth: np.ndarray | None = None
    normal: np.ndarray | None = None
    objects: np.ndarray | None = None  # (H, W) uint32: Cryptomatte's id of the object that covers most of each pixel.
    vector: np.ndarray | None = None  # (H, W, 2): from each pixel to where it was a frame ago, (right, down) in pixels.
    selection: np.ndarray | None = None  # The coverage of the chosen objects and materials. None chooses everything.
    regions: dict[str, np.ndarray] = field(default_factory=dict)  # Style -> the coverage of the objects that have it.
    fade: Fade | None = None
    glow: np.ndarray | None = None  # Linear display light beyond what `shown` times `alpha` holds, as of a fire.

    @property
    def is_blank(self) -> bool:
        return self.fade is not None and self.fade.gain == 0

    @cached_property
    def subject(self) -> np.ndarray:
        """What a brush paints: the chosen pass, or the picture without its fade."""
        if self.relighting is not None:
            return self.relighting.subject
        return self.shown if self.fade is None or self.is_blank else self.fade.undo(self.shown).clip(0, 1)

    @property
    def size(self) -> tuple[int, int]:
        return self.shown.shape[1], self.shown.shape[0]


@dataclass(frozen=True)
class PassPlan:
    """Which passes of one file the settings use. Making it reads only the header, and finds what is missing."""

    file: PassFile
    passes: dict[str, Pass]
    """By role: combined, and any of subject, depth, normal, objects, vector and those of `lighting_passes`."""
    mattes: dict[str, Cryptomatte]
    """Object and Material, where the settings name any."""


def plan_frame(path: Path, settings: ShotSettings, moving: bool = False, surfaces: bool = False) -> PassPlan | None:
    """None for a picture without passes."""
    if not is_exr(path):
        _refuse_pass_settings(path, settings)
        return None
    file = open_passes(path)
    layer = file.choose_layer(settings.layer)

    def required(name: str, purpose: str) -> Pass:
        if found := file.find(layer, name):
            return found
        raise _missing(file, layer, name, purpose)

    passes: dict[str, Pass | None] = {}
    if pass_key(settings.colour_pass) == "combined":
        composite = file.find(COMPOSITE, "Combined") if settings.layer is None else None
        passes["combined"] = composite or required("Combined", "to paint")
    else:
        subject = required(settings.colour_pass, "to paint")
        key = pass_key(subject.name)
        if len(subject.channels) < 3 or key in ("normal", "vector", "position", "uv") or key.startswith("crypto"):
            raise InputError(f"{subject.name} is not a colour pass. Choose one such as Combined or Diffuse Color.")
        passes["subject"] = subject
        passes["combined"] = file.find(layer, "Combined") or subject
        passes |= {role: file.find(layer, name) for role, name in lighting_passes(subject.name).items()}
    if moving:
        passes |= {"vector": file.find(layer, "Vector"), "depth": file.find(layer, "Depth")}
    if surfaces:
        shaping = {"depth": "Depth", "normal": "Normal", "objects": "CryptoObject00"}
        passes |= {role: file.find(layer, name) for role, name in shaping.items()}
    if settings.depth_fade:
        passes["depth"] = required("Depth", "for the depth fade")
    if settings.outlines:
        passes["normal"] = file.find(layer, "Normal")
        passes["depth"] = file.find(layer, "Depth") if passes["normal"] else required("Depth", "for outlines")
    mattes = {}
    for kind, names in named_things(settings).items():
        if (matte := file.cryptomatte(layer, kind)) is None:
            raise _missing(file, layer, f"Cryptomatte {kind}", f"to find {names[0]!r}")
        mattes[kind] = matte
    return PassPlan(file, {role: found for role, found in passes.items() if found}, mattes)


def named_things(settings: ShotSettings) -> dict[str, list[str]]:
    """Cryptomatte kind -> the names that the settings use."""
    named = {"Object": [*settings.objects, *settings.object_styles], "Material": settings.materials}
    return {kind: names for kind, names in named.items() if names}


def read_frame(
    path: Path,
    settings: ShotSettings,
    monitor: Monitor,
    moving: bool = False,
    surfaces: bool = False,
    least_area: int | None = None,
) -> Frame:
    """`moving` also reads the passes that carry strokes from the frame before, and `surfaces` those that shape them.

    With `least_area`, only an EXR's picture is read, and it is thinned out to no fewer pixels than that.
    """
    plan = plan_frame(path, settings, moving, surfaces)
    if plan is None:
        return _read_picture(path, settings, monitor)
    if least_area:
        plan = PassPlan(plan.file, {"combined": plan.passes["combined"]}, {})
    ranks = [rank for matte in plan.mattes.values() for rank in matte.ranks]
    pixels = plan.file.read([*plan.passes.values(), *ranks])
    by_role = {role: pixels[found] for role, found in plan.passes.items()}
    view = replace(_view(settings, monitor), space=plan.file.colour_space, primaries=plan.file.primaries)

    skip = max(1, math.isqrt(math.prod(plan.file.size) // least_area)) if least_area else 1
    combined = by_role["combined"][::skip, ::skip]
    alpha = np.clip(np.nan_to_num(combined[..., -1]), 0, 1) if combined.shape[2] in (2, 4) else None
    light = combined[..., :3] if combined.shape[2] >= 3 else combined[..., [0, 0, 0]]
    frame = Frame(view.show(unpremultiply(light, alpha)), alpha)
    if least_area:
        return frame
    frame.glow = _glow(light, frame, view)
    if "subject" in by_role:
        frame.relighting = relighting(plan.passes["subject"].name, by_role, alpha, view, monitor)
        if frame.relighting.alone:
            frame.shown = frame.relighting.subject
    if "depth" in by_role:
        frame.depth = np.clip(np.nan_to_num(by_role["depth"][..., 0], nan=1e10), 1e-6, 1e10)
    if "normal" in by_role:
        frame.normal = np.nan_to_num(by_role["normal"][..., :3], posinf=0, neginf=0)
    if "objects" in by_role:
        frame.objects = by_role["objects"][..., 0].view(np.uint32)
    if "vector" in by_role and by_role["vector"].shape[2] >= 2:
        frame.vector = np.nan_to_num(by_role["vector"][..., :2], posinf=0, neginf=0) * np.array([1, -1], np.float32)
    if settings.outlines and (frame.depth is None or frame.normal is None):
        absent = "Depth" if frame.depth is None else "Normal"
        monitor.note(f"There is no {absent} pass, so some outlines are missing. Enable it in View Layer > Passes.")

    chosen = [
        plan.mattes[kind].coverage(names, pixels)
        for kind, names in (("Object", settings.objects), ("Material", settings.materials))
        if names
    ]
    if chosen:
        frame.selection = _share(np.maximum.reduce(chosen), alpha)
    for style in dict.fromkeys(settings.object_styles.values()):
        names = [name for name, its_style in settings.object_styles.items() if its_style == style]
        frame.regions[style] = _share(plan.mattes["Object"].coverage(names, pixels), alpha)
    return frame


def _glow(light: np.ndarray, frame: Frame, view: View) -> np.ndarray | None:
    """The premultiplied `light` that is too bright for its pixels' alpha, and is lost once they have straight alpha."""
    if frame.alpha is None or frame.alpha.min() == 1:
        return None
    where = (frame.alpha < 1) & (light.max(2) * 2.0**view.exposure > frame.alpha + 1e-4)
    if not where.any():
        return None
    alpha, own = frame.alpha[where][:, None], light[where]
    excess = (own - alpha * 2.0**-view.exposure).clip(0)
    over_black, added = (srgb_to_linear(view.show(one[None])[0]) for one in (own, excess))
    glow = np.zeros_like(frame.shown)
    glow[where] = np.minimum(over_black - alpha * srgb_to_linear(frame.shown[where]), added).clip(0)
    return glow


def _share(coverage: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    """Coverage as a share of what is visible: an edge against transparent film belongs wholly to its object."""
    return coverage if alpha is None else np.minimum(coverage / np.maximum(alpha, 1e-6), 1)


def _view(settings: ShotSettings, monitor: Monitor) -> View:
    if settings.view_transform is None:
        text = f"Scene-linear input is shown with the {STANDARD} view transform. --view-transform changes that."
        monitor.note(text, "routine")
    if not settings.display.lower().startswith("srgb"):
        monitor.note(f"Paint is sRGB, so the result is made for an sRGB display, not for {settings.display}.")
    transform = settings.view_transform or STANDARD
    return View(
        transform,
        settings.look,
        settings.exposure,
        settings.gamma,
        settings.display,
        settings.ocio_config,
        white=settings.white_balance,
        curves=settings.curves,
    )


def _read_picture(path: Path, settings: ShotSettings, monitor: Monitor) -> Frame:
    if path.suffix.lower() == ".hdr":
        return Frame(_view(settings, monitor).show(read_image(path, "data").pixels))
    picture = read_image(path)
    for note in picture.notes:
        monitor.note(note)
    view_fields = ("view_transform", "look", "exposure", "white_balance", "curves")
    if settings.gamma != 1 or any(getattr(settings, name) for name in view_fields):
        monitor.note("The view settings were left out: they are for EXR and HDR files, and this one is ready to view.")
    return Frame(picture.pixels, picture.alpha, picture.bits)


def _missing(file: PassFile, layer: str, name: str, purpose: str) -> InputError:
    present = ", ".join(found.name for key, found in file.layers[layer].items() if not key.startswith("crypto"))
    return InputError(
        f"{file.path.name} has no {name} pass, which is needed {purpose}. It has {present or 'no others'}. "
        "Enable the pass in View Layer > Passes, and save the render as OpenEXR MultiLayer."
    )


def _refuse_pass_settings(path: Path, settings: ShotSettings) -> None:
    needs = {
        "a Cryptomatte pass": bool(named_things(settings)),
        "the Depth pass": settings.depth_fade is not None,
        "the Depth and Normal passes": settings.outlines > 0,
        f"the {settings.colour_pass} pass": pass_key(settings.colour_pass) != "combined",
        f"the view layer {settings.layer!r}": settings.layer is not None,
    }
    for need, wanted in needs.items():
        if wanted and path.is_file():
            raise InputError(
                f"{path.name} is a plain picture, and these settings need {need}. "
                "Enable that in Blender's View Layer tab, and save the render as OpenEXR MultiLayer."
            )
