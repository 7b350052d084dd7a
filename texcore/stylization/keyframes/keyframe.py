"""One painted keyframe, taken apart into what is drawn afresh, its marks, and the paint along its silhouettes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.brush import prefixed, section
from texcore.stylization.frame.reading import Frame, read_frame
from texcore.stylization.keyframes.manner import Manner, Underpainting, premultiplied
from texcore.stylization.keyframes.marks import MarkDabs, MarkSheet, Scene
from texcore.stylization.keyframes.overhang import Overhang, Silhouettes, overhung
from texcore.stylization.motion.flow import Motion


def read_painted(path: Path, frame: Frame) -> np.ndarray:
    """The keyframe of `frame` as premultiplied (H, W, 4), without the frame's fade."""
    picture = read_frame(path, ShotSettings(), Monitor())
    colours, alpha = picture.shown, frame.alpha
    if picture.alpha is not None:  # Paint on a layer of its own goes over the frame.
        own = 1 if alpha is None else np.maximum(alpha, 1e-3)
        colours = frame.shown + np.minimum(picture.alpha / own, 1)[..., None] * (colours - frame.shown)
        # A keyframe that fills nearly all of the transparent film was flattened on to a background.
        if alpha is not None and np.sum((alpha == 0) & (picture.alpha > 0)) < 0.9 * np.sum(alpha == 0):
            colours = np.where(alpha[..., None] > 0, colours, picture.shown)
            alpha = np.where(picture.alpha > alpha + 1 / 255, picture.alpha, alpha)
    if frame.fade is not None:
        gain, veil = frame.fade.for_paint
        colours = (colours - veil) / gain
    return premultiplied(colours, alpha)


@dataclass(frozen=True)
class Drawing:
    """A frame as the manner draws it, and what the keyframes' own paint needs to know of it."""

    scene: Scene
    under: Underpainting
    silhouettes: Silhouettes

    @classmethod
    def of(cls, frame: Frame, canvas: np.ndarray, manner: Manner, wrap: bool) -> Self:
        scene, under = Scene.of(frame, canvas, manner.rows_in(frame), wrap), manner.underpaint(frame)
        return cls(scene, under, Silhouettes.of(frame, under, scene.plane))


@dataclass(frozen=True)
class Carried:
    """Where one keyframe's paint lies in a frame."""

    dabs: MarkDabs
    anchors: np.ndarray

    @classmethod
    def none(cls) -> Self:
        return cls(MarkDabs.none(), np.zeros((0, 2), np.float32))

    def arrays(self) -> dict[str, np.ndarray]:
        return prefixed("dabs", self.dabs.arrays()) | {"anchors": self.anchors}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(MarkDabs(**section("dabs", arrays)), arrays["anchors"])


def sheet_of(frame: Frame, painted: np.ndarray, drawing: Drawing) -> tuple[MarkSheet, np.ndarray]:
    """The marks of the keyframe `painted`, and where other paint hides them."""
    hidden, tones = overhung(frame, painted, drawing.under), drawing.under.tones
    colours = painted[..., :3] / np.maximum(painted[..., 3:], 1e-3)
    return MarkSheet.of(colours - tones, tones, ~hidden, drawing.scene), hidden


class Keyframe:
    def __init__(self, frame: Frame, painted: np.ndarray, drawing: Drawing) -> None:
        self.painted, scene, under = painted, drawing.scene, drawing.under
        self.sheet, hidden = sheet_of(frame, painted, drawing)
        dabs = self.sheet.filled(self.sheet.own_dabs(scene), scene, np.random.default_rng(0))
        remainder = painted - under.picture(self.sheet.draw(dabs, scene, under.tones))
        self.overhang = Overhang(remainder, hidden, under, drawing.silhouettes, scene.plane, scene.spacing)
        self.own = Carried(dabs, self.overhang.anchors.places)

    def carry(
        self,
        carried: Carried,
        motion: Motion | None,
        drawing: Drawing,
        random: np.random.Generator,
        later: Silhouettes | None = None,
    ) -> Carried:
        """`carried` a frame on, or a frame back from the one with the silhouettes `later`, with what is bare filled."""
        if motion is None:
            carried = Carried.none()
        else:
            now, backwards = drawing.silhouettes, later is not None
            anchors = self.overhang.carried(carried.anchors, motion, later or now, now, backwards)
            carried = Carried(carried.dabs.carried(motion, drawing.scene, backwards), anchors)
        return Carried(self.sheet.filled(carried.dabs, drawing.scene, random), carried.anchors)

    def draw(self, carried: Carried, drawing: Drawing) -> np.ndarray:
        """Premultiplied (H, W, 4)."""
        picture = drawing.under.picture(self.sheet.draw(carried.dabs, drawing.scene, drawing.under.tones))
        self.overhang.add_to(picture, carried.anchors, drawing.under, drawing.silhouettes)
        return picture
