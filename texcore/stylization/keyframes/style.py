"""Painted keyframes as a style for other shots: their manner and their marks, without what was added in one place."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import torch

from texcore.compute.device import place
from texcore.networks.trainable import Trainable
from texcore.settings import PaintSettings
from texcore.stylization.brush import Step
from texcore.stylization.frame.canvas import CANVAS_SIDE, canvas_size, to_canvas
from texcore.stylization.frame.filters import scaled
from texcore.stylization.keyframes.brush import straight
from texcore.stylization.keyframes.contours import KINDS, ContourRules
from texcore.stylization.keyframes.keyframe import Drawing, sheet_of
from texcore.stylization.keyframes.learning import Lesson
from texcore.stylization.keyframes.manner import WIDEST, Manner
from texcore.stylization.keyframes.marks import NONE, MarkDabs, MarkSheet, Scene, spacing_on
from texcore.stylization.keyframes.network import KeyframeNet
from texcore.stylization.motion.flow import nearest
from texcore.stylization.patch_search.field import Plane

NETWORK = "keyframes"
"""What a model file calls such a style's network."""
MOST_SHEETS = 3  # The keyframes whose marks are kept. Each takes up to 10 MB.
_MOST_ZOOM = 2  # The most pixels of marks that are kept for each pixel of the canvas. A 1080p picture shows two.


@dataclass(frozen=True)
class KeyframeStyle:
    manner: Manner
    arrays: dict[str, np.ndarray]  # As the model file holds them.
    sheet: MarkSheet

    @classmethod
    def of(cls, manner: Manner, lessons: list[Lesson]) -> Self:
        """The marks of `lessons`, which have one size, are laid one below the other on a single sheet."""
        pages = []
        for lesson in lessons:
            frame = lesson.frame
            size = min(canvas_size(frame.size, 1.0, 8), frame.size)
            drawing = Drawing.of(frame, to_canvas(frame.subject, frame.alpha, size, False), manner, False)
            sheet, kept = (
                sheet_of(frame, lesson.painted, drawing)[0],
                min(frame.size, tuple(_MOST_ZOOM * np.array(size))),
            )
            labels = nearest(sheet.labels, (kept[0], kept[1]))
            labels[[0, -1]] = NONE  # No stroke may run on from one keyframe into the next.
            pages.append((scaled(sheet.marks, kept), labels, sheet.colours))
        marks, labels, colours = (np.concatenate(part) for part in zip(*pages, strict=True))
        arrays = {
            "marks": np.rint(marks.clip(-1, 1) * 127).astype(np.int8),
            "labels": labels.astype(np.int16),
            "colours": np.rint(colours.clip(0, 1) * 255).astype(np.uint8),
            "size": np.array([*size, len(pages)], np.int32),
            "objects": manner.objects.astype(np.int64),
            "judged": manner.rules.objects.astype(np.int64),
            "outlined": manner.rules.outlined.astype(np.uint8),
            "lined": manner.rules.table.astype(np.uint8),
            "lines": np.array([manner.reach, manner.finder_area], np.float32),
        }
        return cls(manner, arrays, _sheet_in(arrays))

    @classmethod
    def unpack(cls, weights: Mapping[str, np.ndarray], arrays: dict[str, np.ndarray], device: torch.device) -> Self:
        """Raises `ValueError` for a file that `of` cannot have made."""
        try:
            objects, judged, (reach, area) = arrays["objects"], arrays["judged"], arrays["lines"].tolist()
            rules = ContourRules(judged.astype(np.uint32), arrays["outlined"] > 0, arrays["lined"] > 0)
            shapes = objects.ndim, judged.shape, rules.table.shape
            if shapes != (1, (len(rules.outlined) - 1,), KINDS) or not (0 <= reach <= WIDEST and 0 <= area <= 2048**2):
                raise ValueError("its contours are not described")
            network = Trainable(KeyframeNet(len(objects)))
            network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
            manner = Manner(
                place(network.requires_grad_(False), device), objects.astype(np.uint32), rules, reach, int(area)
            )
            return cls(manner, arrays, _sheet_in(arrays))
        except (KeyError, RuntimeError, TypeError) as error:
            raise ValueError("a part is missing") from error


def _sheet_in(arrays: Mapping[str, np.ndarray]) -> MarkSheet:
    marks, labels, colours, (width, height, pages) = (arrays[name] for name in ("marks", "labels", "colours", "size"))
    if (marks.dtype, labels.dtype, marks.shape, colours.shape[2:]) != (np.int8, np.int16, (*labels.shape, 3), (3,)):
        raise ValueError("its marks are not a picture")
    if (
        labels.ndim != 2
        or min(width, height, pages, colours.size) < 1
        or int(width) * int(height) * int(pages) > labels.size
    ):
        raise ValueError("its marks have a wrong size")
    page = int(width), int(height)
    plane, labels = Plane((page[0], page[1] * int(pages))), labels.clip(NONE).astype(np.float32)
    return MarkSheet(marks / np.float32(127), labels, colours / np.float32(255), plane, spacing_on(page), int(pages))


@dataclass
class MannerBrush:
    """It paints as `KeyframeBrush` does where no keyframe has been."""

    style: KeyframeStyle
    settings: PaintSettings
    stride: int = 8
    dabs: MarkDabs = field(default_factory=MarkDabs.none)

    def paint(self, step: Step) -> np.ndarray:
        frame, manner, sheet = step.frame, self.style.manner, self.style.sheet
        under, marks = manner.underpaint(frame), None
        if self.settings.marks == "painting":
            scene = Scene.of(frame, step.canvas, manner.rows_in(frame), self.settings.wrap)
            # The stroke size sets the canvas's area, so marks that keep their size on the canvas follow it.
            zoom = math.sqrt(math.prod(sheet.plane.size) / sheet.pages) / CANVAS_SIDE
            dabs = MarkDabs.none() if step.motion is None else self.dabs.carried(step.motion, scene, backwards=False)
            number = 0 if step.motion is None else step.number % 2**32
            self.dabs = sheet.filled(dabs, scene, np.random.default_rng([step.seed, number]), zoom)
            marks = sheet.draw(self.dabs, scene, under.tones)
        return straight(under.picture(marks), frame)

    def state(self) -> dict[str, np.ndarray]:
        return self.dabs.arrays()

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.dabs = replace(self.dabs, **arrays)
