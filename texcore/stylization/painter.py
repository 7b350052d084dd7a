"""Frames in, painted pictures out: one still, or a shot in order."""

import math
from collections.abc import Mapping

import numpy as np

from texcore.networks.interfaces import Stylizer
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.brush import Brush, Memory
from texcore.stylization.frame import compose
from texcore.stylization.frame.canvas import canvas_size, from_canvas, to_canvas
from texcore.stylization.frame.reading import Frame
from texcore.stylization.time.motion import CanvasFrame, Motion, estimate_flow, follow, has_moved, nearest, resize_flow


class Painter:
    def __init__(
        self,
        network: Stylizer,
        settings: ShotSettings,
        monitor: Monitor | None = None,
        others: Mapping[str, Stylizer] | None = None,
        moving: bool = False,
    ) -> None:
        """`others` are the styles that `settings.object_styles` names. With `moving`, strokes are carried."""
        self.settings, self.monitor, self.moving = settings, monitor or Monitor(), moving
        self.main = Brush(network, settings, moving)
        self.others = {name: Brush(other, settings, moving) for name, other in (others or {}).items()}
        self.brushes = [self.main, *self.others.values()]
        self.before: CanvasFrame | None = None
        self.was_cut = False
        """Whether the last frame was found to start a new shot."""

    def cut(self) -> None:
        """Make the next frame start afresh."""
        self.before = None

    def paint(self, frame: Frame) -> np.ndarray:
        """Display values (H, W, 3), or (H, W, 4) with the frame's own alpha."""
        settings = self.settings
        main_share, other_shares = compose.shares(frame)
        fade = None
        if settings.depth_fade and frame.depth is not None:
            fade = compose.depth_fade(frame.depth, *settings.depth_fade)
        result = frame.shown
        if settings.strength:
            work = [(self.main, main_share), *((self.others[name], share) for name, share in other_shares.items())]
            change = self._change(frame, work)
            change *= settings.strength if fade is None else settings.strength * fade[..., None]
            result = np.add(change, frame.shown, out=change).clip(0, 1, out=change)
        if settings.outlines:
            ink = settings.outlines * compose.outlines(frame) * (1 if fade is None else fade)
            if main_share is not None:
                ink *= np.add.reduce([main_share, *other_shares.values()]).clip(0, 1)
            result = result * (1 - ink[..., None])
        return result if frame.alpha is None else np.dstack([result, frame.alpha])

    def _change(self, frame: Frame, work: list[tuple[Brush, np.ndarray | None]]) -> np.ndarray:
        """What the styles add to the frame at full strength. It is exactly zero where none has a share."""
        wrap, total = self.settings.wrap, None
        multiple = math.lcm(*(brush.network.stride for brush in self.brushes))
        size = canvas_size(frame.size, self.settings.stroke_size, multiple)
        canvas = to_canvas(frame.subject, frame.alpha, size, wrap)
        motion = self._motion(frame, canvas) if self.moving else None
        for brush, share in work:
            paint = brush.paint(canvas, motion)
            if self.settings.keep_colours:
                paint = compose.own_colours(paint, canvas, wrap)
            paint = from_canvas(paint, canvas, frame.subject, frame.alpha, wrap)
            if self.settings.keep_colours:
                paint = compose.with_brightness(frame.subject, paint)
            if frame.relighting is not None:
                paint = frame.relighting.recombine(paint)
            change = paint - frame.shown
            if share is not None:
                change *= share[..., None]
            total = change if total is None else np.add(total, change, out=total)
        assert total is not None
        return total

    def _motion(self, frame: Frame, canvas: np.ndarray) -> Motion | None:
        size = canvas.shape[1], canvas.shape[0]
        before, self.before = (
            self.before,
            CanvasFrame(canvas, None if frame.depth is None else nearest(frame.depth, size)),
        )
        self.was_cut = False
        if before is None:
            return None
        vector = frame.vector
        if vector is not None and not vector.any() and has_moved(before, self.before):
            vector = None
        flow = estimate_flow(before.canvas, canvas) if vector is None else resize_flow(vector, size)
        motion = follow(before, self.before, flow, max(1.0, size[0] / frame.size[0]), self.settings.wrap)
        self.was_cut = motion is None
        if frame.vector is None or (vector is None and not self.was_cut):
            self.monitor.note(
                "There are no motion vectors between some frames, so the motion was estimated from the pictures. For "
                "steadier strokes, render every frame as OpenEXR MultiLayer with the Vector and Depth passes, and "
                "without motion blur."
            )
        elif frame.depth is None:
            self.monitor.note("There is no Depth pass, so uncovered areas were found by their colour alone.")
        return motion

    def state(self) -> dict[str, np.ndarray]:
        """All that the next frame depends on."""
        if self.before is None:
            return {}
        arrays = {"canvas": self.before.canvas}
        if self.before.depth is not None:
            arrays["depth"] = self.before.depth
        for number, brush in enumerate(self.brushes):
            if memory := brush.memory:
                arrays |= {f"{number}.frames": np.array(memory.frames), f"{number}.carried": memory.carried}
                arrays |= {f"{number}.noise.{index:03}": one for index, one in enumerate(memory.noise)}
                arrays |= {f"{number}.statistics.{index:03}": one for index, one in enumerate(memory.statistics)}
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on from a `state` of a painter with the same styles and settings."""
        if "canvas" not in arrays:
            return
        self.before = CanvasFrame(arrays["canvas"], arrays.get("depth"))
        for number, brush in enumerate(self.brushes):
            noise, statistics = (
                [arrays[name] for name in sorted(arrays) if name.startswith(f"{number}.{kind}.")]
                for kind in ("noise", "statistics")
            )
            brush.memory = Memory(int(arrays[f"{number}.frames"]), arrays[f"{number}.carried"], noise, statistics)
