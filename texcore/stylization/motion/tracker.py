"""Following a shot from frame to frame, by the best motion that can be trusted."""

from collections.abc import Mapping

import numpy as np

from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.frame.filters import scaled
from texcore.stylization.frame.reading import Frame
from texcore.stylization.frame.resample import warp
from texcore.stylization.motion.camera import camera_flow, greys, mismatch
from texcore.stylization.motion.flow import CanvasFrame, Motion, estimate_flow, follow, has_moved, nearest, resize_flow

_NOISE, _PLAIN = 0.001, 0.012  # Mismatches of display brightness: that of render noise, and one that is plain to see.
_DOUBTFUL = 0.03  # The share of the picture that Vector must get wrong before a fitted camera may replace it.
_STILL = 0.005  # If the camera leaves less than this share unexplained, nothing moves by itself.
_MISSING = (
    "There are no motion vectors between some frames, so the motion was estimated from the pictures. For steadier "
    "strokes, render every frame as OpenEXR MultiLayer with the Vector and Depth passes, and without motion blur."
)
_WRONG = (
    "The Vector pass does not match some frames, as happens in Cycles with an orthographic camera, so the motion was "
    "estimated from the pictures and Depth instead."
)


class Tracker:
    def __init__(self, monitor: Monitor, settings: ShotSettings, fits_camera: bool = True) -> None:
        """Without `fits_camera`, optical flow alone stands in for a missing Vector pass."""
        self.monitor, self.settings, self.fits_camera = monitor, settings, fits_camera
        self.before: CanvasFrame | None = None
        self.number = 0
        self.blanks = 0  # The frames that were skipped since then.
        self.was_cut = False  # Whether the last frame was found to start a new shot.

    def cut(self) -> None:
        """Make the next frame start afresh."""
        self.before = None

    def skip(self) -> None:
        """Pass over a frame that shows nothing."""
        self.was_cut, self.blanks = False, self.blanks + 1

    def follow(self, frame: Frame, canvas: np.ndarray, number: int) -> Motion | None:
        """The motion since the frame that was followed last, or None where a shot starts."""
        size = canvas.shape[1], canvas.shape[0]
        now = CanvasFrame(canvas, None if frame.depth is None else nearest(frame.depth, size))
        before, last = self.before, self.number
        after_blank, self.blanks = self.blanks > 0, 0
        self.before, self.number, self.was_cut = now, number, False
        if before is None or any(last < cut <= number for cut in self.settings.cuts):
            return None
        # After a gap in the numbers, Vector leads to a frame that is not here.
        flow, note = self._flow(before, now, frame.vector if number - last <= 1 else None)
        relit = frame.fade is not None and frame.fade.changing
        motion = follow(before, now, flow, max(1.0, size[0] / frame.size[0]), self.settings.wrap, relit)
        self.was_cut = motion is None
        if after_blank:
            return motion
        if note and (frame.vector is None or not self.was_cut):
            self.monitor.note(note)
        elif frame.depth is None:
            self.monitor.note("There is no Depth pass, so uncovered areas were found by their colour alone.")
        return motion

    def _flow(self, before: CanvasFrame, now: CanvasFrame, vector: np.ndarray | None) -> tuple[np.ndarray, str]:
        if vector is None or (not vector.any() and has_moved(before, now)):
            if not self.fits_camera:
                return estimate_flow(before.canvas, now.canvas), _MISSING
            return _with_objects(before, now, camera_flow(before, now)), _MISSING
        flow, pair = resize_flow(vector, (now.canvas.shape[1], now.canvas.shape[0])), greys(before, now)
        theirs = mismatch(pair, flow)
        if not flow.any() or np.mean(theirs > 3 * _NOISE) < _DOUBTFUL:
            return flow, ""
        camera = camera_flow(before, now)
        ours = mismatch(pair, camera)
        better, worse = np.mean(2 * ours + _NOISE < theirs), np.mean(2 * theirs + _NOISE < ours)
        if better > _DOUBTFUL and better > 3 * worse:
            return _with_objects(before, now, camera), _WRONG
        return flow, ""

    def state(self) -> dict[str, np.ndarray]:
        if self.before is None:
            return {}
        arrays = {"canvas": self.before.canvas, "number": np.array(self.number), "blanks": np.array(self.blanks)}
        return arrays if self.before.depth is None else arrays | {"depth": self.before.depth}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.before, self.number = CanvasFrame(arrays["canvas"], arrays.get("depth")), int(arrays["number"])
        self.blanks = int(arrays["blanks"])


def _with_objects(before: CanvasFrame, now: CanvasFrame, camera: np.ndarray) -> np.ndarray:
    """The camera's motion, and optical flow wherever that explains the pictures much better."""
    pair = greys(before, now)
    left = mismatch(pair, camera)
    if np.mean(left > _PLAIN) < _STILL:
        return camera
    flow = camera + estimate_flow(warp(before.canvas, camera), now.canvas)
    gain = scaled(left - 1.5 * mismatch(pair, flow), (flow.shape[1], flow.shape[0]))
    return np.where(gain[..., None] > _NOISE, flow, camera)
