"""Frames in, painted pictures out: one still, or a shot in order."""

import math
from collections.abc import Mapping

import numpy as np

from texcore.networks.interfaces import Stylizer
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.brush import Brush, Step, prefixed, section
from texcore.stylization.frame import compose
from texcore.stylization.frame.canvas import canvas_size, to_canvas
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.brush import KeyframeBrush
from texcore.stylization.keyframes.style import KeyframeStyle, MannerBrush
from texcore.stylization.motion.tracker import Tracker
from texcore.stylization.network.brush import NetworkBrush
from texcore.stylization.strokes.brush import StrokeBrush, StrokeStyle

StyleParts = Stylizer | StrokeStyle | KeyframeStyle
_SEEDS = (
    2**32
)  # Each boil adds this to the seed. It exceeds every seed, so a boil never repeats another seed's strokes.


class Painter:
    def __init__(
        self,
        style: StyleParts | KeyframeBrush,
        settings: ShotSettings,
        monitor: Monitor | None = None,
        others: Mapping[str, StyleParts] | None = None,
        moving: bool = False,
    ) -> None:
        """`others` are the styles that `settings.object_styles` names. With `moving`, strokes are carried."""
        self.settings, self.monitor, self.moving = settings, monitor or Monitor(), moving
        self.main = style if isinstance(style, KeyframeBrush) else self._brush(style)
        self.others = {name: self._brush(other) for name, other in (others or {}).items()}
        self.brushes: list[Brush] = [self.main, *self.others.values()]
        self.uses_surfaces = not all(isinstance(brush, NetworkBrush) for brush in self.brushes)
        """Whether any brush uses the Depth, Normal and Cryptomatte passes."""
        self.tracker = Tracker(self.monitor, settings, fits_camera=self.uses_surfaces)

    def _brush(self, style: StyleParts) -> Brush:
        if isinstance(style, KeyframeStyle):
            return MannerBrush(style, self.settings)
        if isinstance(style, StrokeStyle):
            return StrokeBrush(style, self.settings)
        return NetworkBrush(style, self.settings, self.moving)

    def paint(self, frame: Frame, number: int = 1) -> np.ndarray:
        """Display values (H, W, 3), or (H, W, 4) if the frame has alpha. `number` is the frame's."""
        settings = self.settings.at(number)
        main_share, other_shares = compose.shares(frame)
        fade = None
        if settings.depth_fade and frame.depth is not None:
            fade = compose.depth_fade(frame.depth, *settings.depth_fade)
        result, alpha = frame.shown, frame.alpha
        if frame.is_blank:
            self.tracker.skip()
        # While a keyed strength is 0 the strokes must still follow the motion.
        elif settings.strength or (self.moving and "strength" in settings.animate):
            work = [(self.main, main_share), *((self.others[name], share) for name, share in other_shares.items())]
            change, beyond = self._change(self._step(frame, number), work)
            strength = settings.strength if fade is None else settings.strength * fade
            if beyond is not None and alpha is not None:
                # Paint beyond the silhouette has no picture under it, so the strength fades its alpha instead.
                beyond *= settings.strength
                alpha = alpha + beyond
                strength = strength + (1 - strength) * beyond / np.maximum(alpha, 1e-6)
            change *= np.asarray(strength, np.float32)[..., None]
            result = np.add(change, frame.shown, out=change).clip(0, 1, out=change).clip(0, 1, out=change)
        if settings.outlines and not frame.is_blank:
            ink = settings.outlines * compose.outlines(frame) * (1 if fade is None else fade)
            if main_share is not None:
                ink *= np.add.reduce([main_share, *other_shares.values()]).clip(0, 1)
            result = result * (1 - ink[..., None])
        return result if alpha is None else np.dstack([result, alpha])

    def _step(self, frame: Frame, number: int) -> Step:
        settings = self.settings
        size = canvas_size(frame.size, settings.stroke_size, math.lcm(*(brush.stride for brush in self.brushes)))
        if self.brushes == [self.main] and isinstance(self.main, KeyframeBrush) and size[0] > frame.size[0] >= 16:
            size = frame.size  # A keyframe has no more detail than its frame.
        canvas = to_canvas(frame.subject, frame.alpha, size, settings.wrap)
        boils = (number - 1) // settings.boil if settings.boil else 0
        if settings.boil and self.tracker.before and boils != (self.tracker.number - 1) // settings.boil:
            self.tracker.cut()
        motion = self.tracker.follow(frame, canvas, number) if self.moving else None
        return Step(frame, canvas, motion, number, settings.seed + boils % _SEEDS * _SEEDS)

    def _change(self, step: Step, work: list[tuple[Brush, np.ndarray | None]]) -> tuple[np.ndarray, np.ndarray | None]:
        """What the styles add at full strength to the frame's colours and its alpha: 0 where none has a share."""
        frame, total, beyond = step.frame, None, None
        for brush, share in work:
            paint = brush.paint(step)
            if paint.shape[2] == 4:
                paint, own = paint[..., :3], (paint[..., 3] - frame.alpha) * (1 if share is None else share)
                beyond = own if beyond is None else beyond + own
            if self.settings.keep_colours:
                paint = compose.with_brightness(frame.subject, paint)
            if frame.fade is not None:
                gain, veil = frame.fade.for_paint
                paint = (gain * paint + veil).clip(0, 1)
            if frame.relighting is not None:
                paint = frame.relighting.recombine(paint)
            change = paint - frame.shown
            if share is not None:
                change *= share[..., None]
            total = change if total is None else np.add(total, change, out=total)
        assert total is not None
        return total, beyond

    def state(self) -> dict[str, np.ndarray]:
        """All that the next frame depends on."""
        arrays = prefixed("tracker", self.tracker.state())
        for number, brush in enumerate(self.brushes if arrays else ()):
            arrays |= prefixed(str(number), brush.state())
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on from a `state` of a painter with the same styles and settings."""
        if tracked := section("tracker", arrays):
            self.tracker.restore(tracked)
            for number, brush in enumerate(self.brushes):
                brush.restore(section(str(number), arrays))
