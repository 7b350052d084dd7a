"""Painting a shot from its keyframes: forwards from the last one, and backwards from the next."""

import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from texcore.compute.device import choose_device
from texcore.compute.filtering import blur
from texcore.files import explain
from texcore.progress import Monitor, Stopwatch
from texcore.settings import ShotSettings
from texcore.stylization.brush import Step
from texcore.stylization.footage import Footage
from texcore.stylization.frame.canvas import to_canvas
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.frame.reading import read_frame
from texcore.stylization.keyframes.keyframe import SPACING, GuideFrame, KeyDabs, Keyframe
from texcore.stylization.motion.tracker import Tracker
from texcore.stylization.patch_search.dabs import REACH, Dabs, carried_back, carried_on
from texcore.stylization.patch_search.splatting import splat
from texcore.stylization.patch_search.surfaces import Surfaces

_CHANGING = 0.06  # The share of the time between two keyframes that one place takes to change over.
_FILLED = 0.02  # The weight of filled-in paint beside the artist's own, so that the artist's is shown where it exists.


@cache
def _moments() -> np.ndarray:
    """(h, w, 1) smooth noise: when each place changes over, spread evenly over the time between two keyframes."""
    noise = blur(np.random.default_rng(0).standard_normal((128, 128)), 3.0, wrap=True)
    ranks = noise.argsort(None).argsort().reshape(128, 128, 1) + 1
    return (_CHANGING / 2 + (1 - _CHANGING) * ranks / noise.size).astype(np.float32)


def hand_over(
    pictures: tuple[np.ndarray, np.ndarray], dabs: tuple[KeyDabs, KeyDabs], surfaces: Surfaces, time: float
) -> np.ndarray:
    """The earlier and the later keyframe's `pictures`, drawn from `dabs`, at `time` in 0..1 between them.

    A cross-fade would show both sets of strokes at half strength, so each place changes over at its own moment.
    """
    plane, size, small = surfaces.plane, (pictures[0].shape[1], pictures[0].shape[0]), surfaces.plane.shrunken(2)

    def through(one: KeyDabs, values: np.ndarray, offsets: np.ndarray | None = None) -> np.ndarray:
        stops = surfaces.stops(one.centres)
        return splat(one, plane, REACH * SPACING, values, plane.size, small, 2, offsets, stops=stops)[0]

    early, late = (_FILLED + through(one, np.zeros((2, 2, 1), np.float32), one.original[:, None]) for one in dabs)
    share = time * late / (time * late + (1 - time) * early)
    # The moments are drawn through the dabs, so they stay on their surfaces.
    changed = ((share - through(dabs[0], _moments())) / _CHANGING + 0.5).clip(0, 1)
    difference = pictures[1] - pictures[0]
    fade = smooth(scaled(difference, small), 14.4, plane.wrap) * (share - changed)
    return (pictures[0] + scaled(changed, size) * difference + scaled(fade, size)).clip(0, 1)


_NONE = KeyDabs.marked(Dabs.none(), original=False)


class KeyframeBrush:
    """At most two keyframes are in memory. The dabs carried back from the next one wait in temporary files."""

    stride = 8

    def __init__(self, keyframes: Mapping[int, Path], footage: Footage) -> None:
        self.paths, self.footage, self.settings, self.monitor = keyframes, footage, footage.settings, footage.monitor
        self.loaded: dict[int, Keyframe] = {}
        self.dabs = _NONE
        self.folder = tempfile.TemporaryDirectory(prefix="texcore-", ignore_cleanup_errors=True)

    def paint(self, step: Step) -> np.ndarray:
        number, view = step.number, GuideFrame.of(step, self.settings.wrap)
        last = max((key for key in self.paths if key <= number), default=None)
        following = min((key for key in self.paths if key > number), default=None)
        self.loaded = {key: one for key, one in self.loaded.items() if key in (last, following)}
        if last is not None:
            earlier = self._keyframe(last, view)
            if number == last:
                self.dabs = earlier.dabs
                return earlier.painted
            carried = _NONE if step.motion is None else carried_on(self.dabs, step.motion, earlier.plane, SPACING)
            self.dabs = earlier.completed(carried, view, self.settings.seed)
            if following is None:
                return earlier.draw(self.dabs, view)
        assert following is not None
        later, coming = self._keyframe(following, view), self._coming(following, view)
        if last is None:
            return later.draw(coming, view)
        pictures = earlier.draw(self.dabs, view), later.draw(coming, view)
        return hand_over(pictures, (self.dabs, coming), view.surfaces, (number - last) / (following - last))

    def _view(self, number: int, like: GuideFrame) -> GuideFrame:
        frame = self.footage.read(number, self.settings.temporal, surfaces=True)
        canvas = to_canvas(frame.subject, frame.alpha, like.surfaces.plane.size, self.settings.wrap)
        return GuideFrame.of(Step(frame, canvas, None, number, like.step.seed), self.settings.wrap)

    def _keyframe(self, number: int, view: GuideFrame) -> Keyframe:
        if number not in self.loaded:
            view = view if view.step.number == number else self._view(number, view)
            picture, frame = read_frame(self.paths[number], ShotSettings(), Monitor()), view.step.frame
            painted = picture.shown
            if picture.alpha is not None:  # Paint on a layer of its own goes over the frame.
                own = 1 if frame.alpha is None else np.maximum(frame.alpha, 1e-3)
                painted = frame.shown + np.minimum(picture.alpha / own, 1)[..., None] * (painted - frame.shown)
            if frame.fade is not None:
                gain, veil = frame.fade.for_paint
                painted = (painted - veil) / gain
            self.loaded[number] = Keyframe(painted, view, choose_device(self.settings.device))
        return self.loaded[number]

    def _coming(self, key: int, view: GuideFrame) -> KeyDabs:
        """The dabs of the keyframe `key`, carried back to `view`."""
        keyframe, wanted = self.loaded[key], view.step.number
        if not self.settings.temporal:
            return keyframe.completed(_NONE, view, self.settings.seed)
        path = Path(self.folder.name, f"{wanted}.npz")
        if not path.exists():
            self._carry_back(keyframe, key, view)
        with np.load(path) as saved:
            dabs = KeyDabs(**saved)
        path.unlink()
        return dabs

    def _carry_back(self, keyframe: Keyframe, key: int, first: GuideFrame) -> None:
        numbers = [number for number in reversed(self.footage.paths) if first.step.number <= number < key]
        dabs, after = keyframe.dabs, self._view(key, first).step
        tracker = Tracker(self.monitor, self.settings)
        stopwatch = Stopwatch(self.monitor, f"Carrying keyframe {key} back")
        for done, number in enumerate(numbers):
            stopwatch.report(done / len(numbers))
            view = self._view(number, first)
            if view.step.frame.is_blank:
                continue
            tracker.cut()
            tracker.follow(view.step.frame, view.step.canvas, number)
            motion = tracker.follow(after.frame, after.canvas, after.number)
            carried = _NONE if motion is None else carried_back(dabs, motion, keyframe.plane, SPACING)
            dabs, after = keyframe.completed(carried, view, self.settings.seed), view.step
            path = Path(self.folder.name, f"{number}.npz")
            try:
                np.savez(path, **dabs.arrays())  # type: ignore[arg-type]
            except OSError as error:
                raise explain(path, error) from error

    def state(self) -> dict[str, np.ndarray]:
        return self.dabs.arrays()

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.dabs = KeyDabs(**arrays)
