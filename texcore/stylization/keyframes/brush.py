"""Painting a shot from its keyframes: forwards from the last one, and backwards from the next."""

import tempfile
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from texcore.compute.device import choose_device
from texcore.compute.filtering import blur
from texcore.files import explain
from texcore.progress import Monitor, Stopwatch
from texcore.stylization.brush import Step
from texcore.stylization.footage import Footage
from texcore.stylization.frame.canvas import to_canvas
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.contours import has_shapes
from texcore.stylization.keyframes.keyframe import Carried, Drawing, Keyframe, read_painted
from texcore.stylization.keyframes.learning import Lesson, learn
from texcore.stylization.keyframes.manner import Manner
from texcore.stylization.keyframes.marks import MarkDabs, Scene
from texcore.stylization.motion.tracker import Tracker
from texcore.stylization.patch_search.dabs import REACH
from texcore.stylization.patch_search.splatting import splat

_CHANGING = 0.06  # The share of the time between two keyframes that one place takes to change over.
_FILLED = 0.02  # The weight of filled-in paint beside the artist's own, so that the artist's is shown where it exists.


def lessons_of(keyframes: Mapping[int, Path], footage: Footage) -> Iterator[Lesson]:
    for number, path in keyframes.items():
        frame = footage.read(number, surfaces=True)
        note_passes(frame, footage.monitor)
        yield Lesson(frame, read_painted(path, frame))


def note_passes(frame: Frame, monitor: Monitor) -> None:
    remedy = "For cleaner contours, render OpenEXR MultiLayer with the Depth and Cryptomatte Object passes."
    if not has_shapes(frame):
        monitor.note(f"Without a Depth pass, silhouettes are found from the picture's colours. {remedy}")
    elif frame.objects is None:
        monitor.note(f"Without Cryptomatte, objects are told apart by depth alone. {remedy}")


def straight(picture: np.ndarray, frame: Frame) -> np.ndarray:
    """A brush's result from the premultiplied `picture`: with straight alpha if the frame has transparent film."""
    if frame.alpha is None or frame.alpha.min() == 1:
        return picture[..., :3].clip(0, 1)
    picture = picture.clip(0, None)
    picture[..., :3] /= np.maximum(picture[..., 3:], 1e-4)
    # An opacity that would round to nothing is a remainder of the resampling.
    picture[..., 3] = np.where(picture[..., 3] > frame.alpha + 0.02, picture[..., 3], frame.alpha)
    return picture.clip(0, 1, out=picture)


@cache
def _moments() -> np.ndarray:
    """(h, w, 1) smooth noise: when each place changes over, spread evenly over the time between two keyframes."""
    noise = blur(np.random.default_rng(0).standard_normal((128, 128)), 3.0, wrap=True)
    ranks = noise.argsort(None).argsort().reshape(128, 128, 1) + 1
    return (_CHANGING / 2 + (1 - _CHANGING) * ranks / noise.size).astype(np.float32)


def _hand_over(pictures: list[np.ndarray], dabs: list[MarkDabs], scene: Scene, time: float) -> np.ndarray:
    """The earlier and the later keyframe's `pictures`, drawn from `dabs`, at `time` in 0..1 between them.

    A cross-fade would show both sets of strokes at half strength, so each place changes over at its own moment.
    """
    plane, size, small = scene.plane, (pictures[0].shape[1], pictures[0].shape[0]), scene.plane.shrunken(2)
    dabs = [one.drawable(scene) for one in dabs]

    def through(one: MarkDabs, values: np.ndarray, offsets: np.ndarray | None = None) -> np.ndarray:
        weights, radius = np.where(one.original, 1, _FILLED), REACH * scene.spacing
        return splat(one, plane, radius, values, plane.size, small, 2, offsets, weights, one.stops(scene))[0]

    early, late = (_FILLED + through(one, np.zeros((2, 2, 1), np.float32), one.original[:, None]) for one in dabs)
    share = time * late / (time * late + (1 - time) * early)
    # The moments are drawn through the dabs, so they stay on their surfaces. Where there are none, the middle does.
    changed = ((share - 0.5 - through(dabs[0], _moments() - 0.5)) / _CHANGING + 0.5).clip(0, 1)
    difference = pictures[1] - pictures[0]
    fade = smooth(scaled(difference, small), 2 * scene.spacing, plane.wrap) * (share - changed)
    return pictures[0] + scaled(changed, size) * difference + scaled(fade, size) * pictures[0][..., 3:]


class KeyframeBrush:
    """At most two keyframes are in memory. The paint carried back from the next one waits in temporary files."""

    stride = 8

    def __init__(self, keyframes: Mapping[int, Path], footage: Footage) -> None:
        self.paths, self.footage, self.settings, self.monitor = keyframes, footage, footage.settings, footage.monitor
        self.loaded: dict[int, Keyframe] = {}
        self.carried = Carried.none()
        self.folder = tempfile.TemporaryDirectory(prefix="texcore-", ignore_cleanup_errors=True)

    @cached_property
    def manner(self) -> Manner:
        # A shot's manner is always learnt in full, so that a resumed run paints as the first one did.
        monitor = Monitor(self.monitor.on_progress, should_cancel=self.monitor.should_cancel)
        device = choose_device(self.settings.device)
        return learn(lambda: lessons_of(self.paths, self.footage), device, monitor, stage="Learning the keyframes")[0]

    def paint(self, step: Step) -> np.ndarray:
        return straight(self._picture(step), step.frame)

    def _picture(self, step: Step) -> np.ndarray:
        number, drawing = step.number, Drawing.of(step.frame, step.canvas, self.manner, self.settings.wrap)
        last = max((key for key in self.paths if key <= number), default=None)
        following = min((key for key in self.paths if key > number), default=None)
        self.loaded = {key: one for key, one in self.loaded.items() if key in (last, following)}
        if number == last:
            self.loaded[number] = self._keyframe(number, step.frame, drawing)
            self.carried = self.loaded[number].own
            return self.loaded[number].painted
        sides = []
        for key in (key for key in (last, following) if key is not None):
            if key not in self.loaded:
                frame, _, its_drawing = self._read(key, drawing)
                self.loaded[key] = self._keyframe(key, frame, its_drawing)
            if key == last:
                self.carried = self.loaded[key].carry(self.carried, step.motion, drawing, self._random(number))
            sides.append((self.loaded[key], self.carried if key == last else self._coming(key, number, drawing)))
        pictures = [keyframe.draw(carried, drawing) for keyframe, carried in sides]
        if last is None or following is None:
            return pictures[0]
        time = (number - last) / (following - last)
        return _hand_over(pictures, [carried.dabs for _, carried in sides], drawing.scene, time)

    def _random(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, number % 2**32])

    def _read(self, number: int, like: Drawing) -> tuple[Frame, np.ndarray, Drawing]:
        frame = self.footage.read(number, self.settings.temporal, surfaces=True)
        canvas = to_canvas(frame.subject, frame.alpha, like.scene.plane.size, self.settings.wrap)
        return frame, canvas, Drawing.of(frame, canvas, self.manner, self.settings.wrap)

    def _keyframe(self, number: int, frame: Frame, drawing: Drawing) -> Keyframe:
        return self.loaded.get(number) or Keyframe(frame, read_painted(self.paths[number], frame), drawing)

    def _coming(self, key: int, number: int, drawing: Drawing) -> Carried:
        """The paint of the keyframe `key`, carried back to the frame `number`."""
        if not self.settings.temporal:
            return self.loaded[key].carry(Carried.none(), None, drawing, self._random(0))
        path = Path(self.folder.name, f"{number}.npz")
        if not path.exists():
            self._carry_back(key, number, drawing)
        with np.load(path) as saved:
            carried = Carried.from_arrays(saved)
        path.unlink()
        return carried

    def _carry_back(self, key: int, first: int, like: Drawing) -> None:
        numbers = [number for number in reversed(self.footage.paths) if first <= number < key]
        keyframe, tracker = self.loaded[key], Tracker(self.monitor, self.settings)
        carried, later_number, later = keyframe.own, key, self._read(key, like)
        stopwatch = Stopwatch(self.monitor, f"Carrying keyframe {key} back")
        for done, number in enumerate(numbers):
            stopwatch.report(done / len(numbers))
            frame, canvas, drawing = self._read(number, like)
            if frame.is_blank:
                continue
            tracker.cut()
            tracker.follow(frame, canvas, number)
            motion = tracker.follow(later[0], later[1], later_number)
            carried = keyframe.carry(carried, motion, drawing, self._random(number), later[2].silhouettes)
            later_number, later, path = number, (frame, canvas, drawing), Path(self.folder.name, f"{number}.npz")
            try:
                np.savez(path, **carried.arrays())  # type: ignore[arg-type]
            except OSError as error:
                raise explain(path, error) from error

    def state(self) -> dict[str, np.ndarray]:
        return self.carried.arrays()

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.carried = Carried.from_arrays(arrays)
