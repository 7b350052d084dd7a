"""Training the network on keyframes: first the tones, then the lines over them.

Each part has a loss of absolute errors, which takes the usual paint and ignores what the artist added in one place.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from texcore.compute.device import autocast, place
from texcore.compute.filtering import blur
from texcore.networks import ops
from texcore.networks.trainable import Trainable
from texcore.progress import TRAINING, Monitor, Stopwatch
from texcore.stylization.frame.filters import scaled
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.contours import KINDS, Band, ContourRules, Edges, drawn_edges, has_shapes, unit_of
from texcore.stylization.keyframes.manner import WIDEST, Manner, residual_of, steepness
from texcore.stylization.keyframes.network import MARGIN, KeyframeNet

STEPS = 600  # For each part, on a picture of `_FINDER_AREA` or more. A smaller one needs fewer.
_FEWEST_STEPS = 60  # That a part gets when it is stopped or short of time.
_RATE = 0.01  # Adam's highest, in a one-cycle schedule (Smith 2018). The convolutions get half of it.
_SAMPLES, _BATCH = 60_000, 1024  # The pixels that are kept of each keyframe for each part, and those in a step.
_MOST_OBJECTS = 255  # That get a code of their own. The smallest of a larger number share the code of unseen ones.
_ANONYMOUS = 0.2  # The share of samples whose object is withheld, so that unseen objects are painted alike.
_JITTER = 0.015  # Display values of noise on the render's colours, so that a mark cannot be told by its exact shade.
_SHARED = 0.5  # The cost of tones that are one object's alone. An object's few shades then follow those of the others.
_STRAIGHT = 0.25  # The cost of tones that bend as the light changes, which keeps unseen shades in line with seen ones.
_SPARSE = 0.02  # The cost of a line's opacity. Without it a line could grow a halo of the keyframe's background.
_FINDER_AREA = 480**2  # The most pixels at which lines are found without passes.
_PATCH, _PATCHES = 16, 12  # The side of the finder's patches in pixels, and those in a step.
_STEEP = 0.03  # The `steepness` from which a place is an edge of the picture.


@dataclass(frozen=True)
class Lesson:
    frame: Frame
    painted: np.ndarray  # Premultiplied (H, W, 4).


Lessons = Callable[[], Iterable[Lesson]]
"""Reads the keyframes anew, one at a time, so that memory does not grow with their number."""


def learn(
    lessons: Lessons,
    device: torch.device,
    monitor: Monitor,
    seed: int = 0,
    steps: int | None = None,
    seconds: float | None = None,
    for_any: bool = False,
    stage: str = TRAINING,
) -> tuple[Manner, int]:
    """The manner, and the steps that it took. With `for_any` it also learns to find lines without passes.

    `steps` is for each of its parts, and `seconds` for all of them.
    """
    random, samples, area = np.random.default_rng(seed), [], 0
    for lesson in lessons():
        monitor.check()
        samples.append(_tone_samples(lesson, random))
        area = min(max(area, lesson.frame.size[0] * lesson.frame.size[1]), _FINDER_AREA)
        for_any |= not has_shapes(lesson.frame)
    colours, ids, paint = (np.concatenate(part) for part in zip(*samples, strict=True))
    objects, counts = np.unique(ids[ids >= 0], return_counts=True)
    objects = np.sort(objects[np.argsort(-counts, kind="stable")[:_MOST_OBJECTS]]).astype(np.uint32)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = place(Trainable(KeyframeNet(len(objects))), device)
    seconds = None if steps else seconds
    steps = steps or round(STEPS * max(area / _FINDER_AREA, 0.25) * min(len(samples), 4) ** 0.5)
    trainer = _Trainer(Manner(network, objects, _no_rules()), Stopwatch(monitor, stage), random, steps, 2 + 4 * for_any)
    trainer.seconds = seconds
    trainer.tones(colours, np.where(ids >= 0, trainer.manner.rows(ids), len(objects)), paint)
    trainer.lines(lessons)
    if for_any:
        trainer.finder(lessons, area)
    network.requires_grad_(False)
    return trainer.manner, trainer.done


def _no_rules() -> ContourRules:
    return ContourRules(np.zeros(0, np.uint32), np.zeros(1, bool), np.zeros(KINDS, bool))


def _tone_samples(lesson: Lesson, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Colours, ids (-1 without Cryptomatte) and paint. Small objects and rare colours get more than their share."""
    frame, painted = lesson.frame, lesson.painted.reshape(-1, 4)
    colours = frame.subject.reshape(-1, 3)
    ids = np.full(len(colours), -1) if frame.objects is None else frame.objects.ravel().astype(np.int64)
    # Beside an edge the paint may be a line, or belong to the other side.
    edges = np.zeros(frame.size[::-1], bool) if has_shapes(frame) else steepness(frame) > _STEEP
    edges[tuple(Edges.of(frame).front.T)] = True
    weights = np.where(ndimage.maximum_filter(edges, 2 * round(2.8 * unit_of(frame.size)) + 1), 0.02, 1.0).ravel()
    weights *= 1 if frame.alpha is None else (frame.alpha.ravel() > 0.5) + 1e-12
    kinds = ids % 251 * 512 + (colours * 7.99).astype(np.int64) @ (64, 8, 1)
    weights /= np.sqrt(np.bincount(kinds, weights)[kinds] + 30)
    chosen = random.choice(len(colours), _SAMPLES, p=weights / weights.sum())
    return colours[chosen], ids[chosen], painted[chosen, :3] / np.maximum(painted[chosen, 3:], 1e-3)


def _straightened(band: Band, residual: np.ndarray) -> np.ndarray:
    """The band's distances less the wobble of a hand-drawn line, whose mean would otherwise be a faint smear."""
    unit, own = unit_of(residual.shape), residual[band.pixels]
    weights = np.square((own - np.quantile(own, 0.6)).clip(0)) * (np.abs(band.distance) < 0.6 * WIDEST * unit)
    maps = np.zeros((*residual.shape, 2), np.float32)
    maps[band.pixels] = np.stack([weights * band.distance, weights], 1)
    moment, total = blur(maps, 2.5 * unit)[band.pixels].T
    centre = moment / (total + 1e-6)
    wobble = centre - np.average(centre, weights=weights + 1e-9)
    return band.distance - (wobble - wobble.clip(-0.4 * unit, 0.4 * unit)) * (total > 1e-3)


def _over(under: Tensor, colour: Tensor, cover: Tensor) -> Tensor:
    """A line over premultiplied paint. Channels are the second axis."""
    return under + cover * (torch.cat([colour, torch.ones_like(cover)], 1) - under)


class _Trainer:
    def __init__(
        self, manner: Manner, stopwatch: Stopwatch, random: np.random.Generator, steps: int, shares: int
    ) -> None:
        """`shares` is the whole work, in that of one perceptron."""
        self.manner, self.monitor, self.random, self.steps, self.shares = (
            manner,
            stopwatch.monitor,
            random,
            steps,
            shares,
        )
        self.network, self.stopwatch = manner.network.definition, stopwatch
        self.done, self.begun = 0, 0
        self.seconds: float | None = None  # If it is set, the clock ends each part and not the count of steps.

    def _fit(self, parts: Sequence[str], loss: Callable[[], Tensor], shares: int = 1, rate: float = _RATE) -> None:
        """A request to stop shortens each part that is left to a quick one, so that the manner is still whole."""
        weights = [value for name, value in self.manner.network.named_parameters() if name.split(".")[0] in parts]
        optimiser, share, began = torch.optim.Adam(weights, rate, betas=(0.9, 0.99)), 0.0, time.monotonic()
        while share < 1 - 1e-9:
            optimiser.param_groups[0]["lr"] = rate * min(10 * share + 0.1, (1 - share) / 0.9, 1)
            optimiser.zero_grad()
            loss().backward(inputs=weights)
            optimiser.step()
            if self.done % 20 == 0:
                self.stopwatch.report((self.begun + shares * share) / self.shares)
            self.done += 1
            if self.monitor.should_stop():
                share += 1 / min(self.steps, _FEWEST_STEPS)
            elif self.seconds:
                due = (time.monotonic() - began) / (self.seconds * shares / self.shares)
                share = min(due, share + 1 / _FEWEST_STEPS)
            else:
                share += 1 / self.steps
        self.begun += shares

    def _batches(self, *columns: np.ndarray) -> Callable[[], list[Tensor]]:
        """Draws rows of `columns`, of which the first holds the objects' rows."""
        tensors = [self.manner.tensor(column) for column in columns]

        def draw() -> list[Tensor]:
            chosen = self.manner.tensor(self.random.integers(len(columns[0]), size=_BATCH))
            batch = [tensor[chosen] for tensor in tensors]
            batch[0][: int(_ANONYMOUS * _BATCH)] = len(self.manner.objects)
            return batch

        return draw

    def tones(self, colours: np.ndarray, rows: np.ndarray, paint: np.ndarray) -> None:
        noise = self.random.normal(0, _JITTER, colours.shape)
        # The paint is moved with the noise, so that a shade which the keyframe lacks follows the render.
        draw = self._batches(rows, colours + noise, paint + noise / 2)

        def loss() -> Tensor:
            rows, colours, paint = draw()
            inputs = torch.cat([colours, colours, 0.7 * colours, 1.3 * colours])
            coded = torch.cat([rows, torch.full_like(rows, len(self.manner.objects)), rows, rows])
            own, shared, darker, lighter = self.network.tones(inputs, coded).chunk(4)
            bend = (darker + lighter - 2 * own).abs().mean()
            return (own - paint).abs().mean() + _SHARED * (own - shared).abs().mean() + _STRAIGHT * bend

        self._fit(("codes", "tone"), loss)

    def lines(self, lessons: Lessons) -> None:
        manner, judged, samples = self.manner, [], []
        for lesson in lessons():
            edges = Edges.of(lesson.frame)
            residual = residual_of(lesson.painted, manner.tones(lesson.frame, edges), lesson.frame.alpha)
            judged.append((edges, drawn_edges(edges, residual), unit_of(residual.shape)))
        manner.rules = ContourRules.learn(judged)
        for lesson in lessons():
            frame, (edges, drawn) = lesson.frame, manner.rules.sort(Edges.of(lesson.frame))
            if not drawn.any():
                continue
            under, unit = manner.underpaint(frame), unit_of(frame.size)
            band = Band.around(edges[drawn], frame.subject.shape, WIDEST * unit)
            _, outwards, rows, own = manner.line_inputs(frame, under.tones, edges[drawn], band)
            distance = _straightened(band, residual_of(lesson.painted, under.tones, frame.alpha))[:, None] / unit
            columns = rows, distance, outwards, own, under.picture()[band.pixels], lesson.painted[band.pixels]
            samples.append([column[:: len(rows) // _SAMPLES + 1] for column in columns])
        if not samples:
            self.begun += 1
            return
        draw = self._batches(*(np.concatenate(part) for part in zip(*samples, strict=True)))

        def loss() -> Tensor:
            rows, distance, outwards, own, under, painted = draw()
            cover = self.network.line_cover(distance, outwards, rows)
            picture = _over(under, self.network.line_colour(own, rows), cover)
            return (picture - painted).abs().mean() + _SPARSE * cover.mean()

        self._fit(("cover", "ink"), loss)
        with torch.no_grad():
            owners, units, facing, *_ = draw()
            covered = units[self.network.line_cover(units, facing, owners) > 0.1].abs()
        manner.reach = min(float(covered.quantile(0.99)) + 1.5, WIDEST) if len(covered) else 0.0

    def finder(self, lessons: Lessons, area: int) -> None:
        manner, patches, side = self.manner, [], _PATCH + 2 * MARGIN
        manner.finder_area = area
        for lesson in lessons():
            frame, tones = lesson.frame, manner.tones(lesson.frame, Edges.of(lesson.frame))
            render, under = manner.finder_picture(frame.subject, frame.alpha), manner.finder_picture(tones, frame.alpha)
            painted = scaled(lesson.painted, render.shape[1::-1])
            steep = ndimage.maximum_filter(steepness(Frame(render[..., :3], render[..., 3])) > _STEEP, 5)
            residual = blur(np.abs(painted - under).max(2), 0.6)
            lined = steep & (residual > max(0.15, 2.5 * float(np.quantile(residual, 0.7))))
            if lined.sum() < 0.03 * steep.sum() + 20:
                continue
            # A third of the patches are on lines, a third on any edge, and a third anywhere.
            odds = (lined / lined.sum() + steep / steep.sum() + 1 / steep.size).ravel()
            rows, columns = np.divmod(self.random.choice(odds.size, 600, p=odds / odds.sum()), steep.shape[1])
            whole = np.pad(np.dstack([render, under, painted]), ((side // 2,) * 2, (side // 2,) * 2, (0, 0)), "edge")
            patches += [
                whole[y : y + side, x : x + side].astype(np.float16) for y, x in zip(rows, columns, strict=True)
            ]
        if not patches:
            manner.finder_area = 0
            return
        anonymous = manner.tensor(np.full(_PATCHES * _PATCH**2, len(manner.objects)))

        def loss() -> Tensor:
            chosen = [patches[index] for index in self.random.integers(len(patches), size=_PATCHES)]
            turned = [
                np.rot90(patch[:: 1 - index % 2 * 2], int(self.random.integers(4)))
                for index, patch in enumerate(chosen)
            ]
            render, under, painted = manner.tensor(np.stack(turned).astype(np.float32)).permute(0, 3, 1, 2).split(4, 1)
            # The light changes over a shot, and a line must stay where it is.
            gain = manner.tensor(
                self.random.uniform(0.75, 1.25, (_PATCHES, 1, 1, 1)) ** np.reshape([1, 1, 1, 0], (4, 1, 1))
            )
            with autocast(render.device):
                cover = ops.sigmoid(self.network.found_cover(render * gain).float())
            under, painted, cover = (
                part.permute(0, 2, 3, 1).flatten(0, 2)
                for part in (*(one[..., MARGIN:-MARGIN, MARGIN:-MARGIN] for one in (under, painted)), cover)
            )
            error = _over(under, self.network.line_colour(under[:, :3], anonymous), cover) - painted
            # The squared error keeps the rare lines from being given up early on.
            return (error.abs() + 4 * error.square()).mean() + _SPARSE * cover.mean()

        self._fit(("finder", "found", *(() if manner.reach else ("ink",))), loss, shares=4, rate=_RATE / 2)
