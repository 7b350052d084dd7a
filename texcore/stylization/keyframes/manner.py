"""An artist's manner: the tones, shadows and contours that follow from a render, drawn afresh in every frame."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage

from texcore.compute.device import autocast, device_of, to_tensor, upload
from texcore.compute.filtering import blur
from texcore.networks import ops
from texcore.networks.trainable import Trainable
from texcore.stylization.frame.filters import scaled
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.contours import Band, ContourRules, Edges, has_shapes, unit_of
from texcore.stylization.keyframes.network import MARGIN, KeyframeNet

WIDEST = 10.0  # Units from a silhouette, beyond which no paint counts as its line.
_AT_ONCE = 1 << 14  # Pixels in a batch on the CPU, so that the layers stay in its cache. A GPU takes 64 times as many.
_FAINT = 0.05  # Two colours that are closer than this say little of how a pixel between them is mixed.
_HIDING = 0.05  # A surface that is this share of the distance nearer than an outlined one hides its line.


@dataclass(frozen=True)
class Underpainting:
    """A frame in the artist's manner, before any brush marks."""

    tones: np.ndarray  # (H, W, 3)
    alpha: np.ndarray | None  # The frame's.
    line: tuple[np.ndarray, np.ndarray]  # The rows and columns of the lines' pixels.
    ink: np.ndarray  # (N, 4): their colour and opacity.
    edges: Edges
    drawn: np.ndarray  # Whether each edge has a line.

    def picture(self, marks: np.ndarray | None = None) -> np.ndarray:
        """Premultiplied (H, W, 4): the tones with `marks` (H, W, 3) in them, under the lines."""
        picture = np.ones((*self.tones.shape[:2], 4), np.float32)
        picture[..., :3] = self.tones if marks is None else self.tones + marks
        if self.alpha is not None:
            picture *= self.alpha[..., None]
        cover = self.ink[:, 3:]
        picture[self.line] = picture[self.line] * (1 - cover) + np.hstack([self.ink[:, :3] * cover, cover])
        return picture


def premultiplied(colours: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    alpha = np.ones(colours.shape[:2], np.float32) if alpha is None else alpha
    return np.dstack([colours * alpha[..., None], alpha])


@dataclass
class Manner:
    network: Trainable[KeyframeNet]
    objects: np.ndarray  # uint32, sorted: those that have a code of their own.
    rules: ContourRules
    reach: float = 0.0  # Units from a silhouette within which the line lies.
    finder_area: int = 0  # The pixels at which lines are found in a picture without passes. 0 if none are drawn.

    def tensor(self, values: np.ndarray) -> torch.Tensor:
        dtype = np.float32 if values.dtype.kind == "f" else np.int64
        return upload(torch.from_numpy(np.require(values, dtype, ["C", "W"])), device_of(self.network))

    def rows(self, ids: np.ndarray) -> np.ndarray:
        """The network's row for each object's id."""
        if not len(self.objects):
            return np.zeros(ids.shape, np.int64)
        rows = np.searchsorted(self.objects, ids)
        return np.where(self.objects[rows.clip(max=len(self.objects) - 1)] == ids, rows, len(self.objects))

    def rows_in(self, frame: Frame) -> np.ndarray:
        return np.full(frame.size[::-1], len(self.objects)) if frame.objects is None else self.rows(frame.objects)

    @torch.inference_mode()
    def tones(self, frame: Frame, edges: Edges) -> np.ndarray:
        colours, rows = self.tensor(frame.subject.reshape(-1, 3)), self.tensor(self.rows_in(frame).ravel())
        count = _AT_ONCE if colours.is_cpu else 64 * _AT_ONCE
        parts = map(self.network.definition.tones, colours.split(count), rows.split(count))
        tones = torch.cat(list(parts)).cpu().numpy().reshape(frame.subject.shape)
        # An antialiased pixel has a colour that neither object has. It gets their tones, mixed as their colours are.
        ends = [tuple(one.inside(tones.shape).T) for one in (edges, edges.turned(np.ones(len(edges), bool)))]
        (near, far), (near_tone, far_tone) = ([values[end] for end in ends] for values in (frame.subject, tones))
        contrast = np.square(far - near).sum(1)
        for side, pixels in enumerate((edges.front, edges.back)):
            along = ((frame.subject[tuple(pixels.T)] - near) * (far - near)).sum(1)
            share = ((along + side * _FAINT**2) / (contrast + _FAINT**2)).clip(0, 1)
            tones[tuple(pixels.T)] = near_tone + share[:, None] * (far_tone - near_tone)
        return tones

    def line_inputs(self, frame: Frame, tones: np.ndarray, edges: Edges, band: Band) -> list[np.ndarray]:
        """For each pixel of `band`: the distance in units, the way outwards, and the owner's row and tones."""
        own = tones[tuple(edges.inside(tones.shape)[band.edge].T)]
        return [band.distance[:, None] / unit_of(frame.size), band.outwards, self.rows(edges.near)[band.edge], own]

    def finder_picture(self, colours: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
        """Premultiplied, at the size at which lines are found without passes."""
        height, width = colours.shape[:2]
        zoom = math.sqrt(self.finder_area / (width * height))
        return scaled(premultiplied(colours, alpha), (max(2, round(width * zoom)), max(2, round(height * zoom))))

    @torch.inference_mode()
    def underpaint(self, frame: Frame) -> Underpainting:
        edges, drawn = self.rules.sort(Edges.of(frame))
        tones, network = self.tones(frame, edges), self.network.definition
        if has_shapes(frame) or not self.finder_area:
            lined = edges[drawn & (self.reach > 0)]
            band = Band.around(lined, tones.shape, self.reach * unit_of(frame.size))
            distance, outwards, rows, own = map(self.tensor, self.line_inputs(frame, tones, lined, band))
            cover, line = network.line_cover(distance, outwards, rows).cpu().numpy(), band.pixels
            if frame.depth is not None:
                owner = frame.depth[tuple(lined.inside(tones.shape)[band.edge].T)]
                cover[(band.distance > 0) & (frame.depth[line] < (1 - _HIDING) * owner)] = 0
        else:
            line, cover = self._find_lines(frame)
            own, rows = self.tensor(tones[line]), self.tensor(np.full(len(cover), len(self.objects)))
        ink = np.hstack([network.line_colour(own, rows).cpu().numpy(), cover])
        return Underpainting(tones, frame.alpha, line, ink, edges, drawn)

    def _find_lines(self, frame: Frame) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        picture = to_tensor(self.finder_picture(frame.subject, frame.alpha), device_of(self.network))
        with autocast(picture.device):
            logits = self.network.definition.found_cover(ops.pad(picture, MARGIN, "replicate"))
        # The logits are enlarged and not the opacity, which keeps the lines' edges sharp.
        cover = ops.sigmoid(scaled(logits[0, 0].float().cpu().numpy(), frame.size))
        # Specks that the network takes for the start of a line are dropped.
        pieces, _ = ndimage.label(cover > 0.05, np.ones((3, 3)))
        weight = np.bincount(pieces.ravel(), cover.ravel())
        rows, columns = np.nonzero((weight > 12 * unit_of(frame.size) ** 2)[pieces] & (pieces > 0))
        return (rows, columns), cover[rows, columns][:, None]


def residual_of(painted: np.ndarray, tones: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    """(H, W): how far the premultiplied keyframe `painted` is from its `tones`."""
    return np.abs(painted - premultiplied(tones, alpha)).max(2)


def steepness(frame: Frame) -> np.ndarray:
    """(H, W): the change of the render's colours over about a unit."""
    unit = unit_of(frame.size)
    down, right = np.gradient(blur(premultiplied(frame.subject, frame.alpha), 0.7 * unit), axis=(0, 1))
    return np.hypot(down, right).max(2) * np.float32(unit)
