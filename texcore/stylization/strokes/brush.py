"""Painting with a painting's own strokes, which stay on their surfaces through a shot."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from texcore.compute.arrays import Array, cached_upload, library, on_host, to_like
from texcore.images.colour import luminance
from texcore.networks.interfaces import Stylizer
from texcore.settings import PaintSettings
from texcore.stylization.brush import Step, prefixed, section
from texcore.stylization.frame import compose
from texcore.stylization.frame.canvas import canvas_size, from_canvas
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.network.brush import NetworkBrush
from texcore.stylization.network.noise import draw_noise
from texcore.stylization.patch_search.dabs import FADE, Dabs, aged, carried_on, fading
from texcore.stylization.patch_search.field import Plane
from texcore.stylization.patch_search.surfaces import Surfaces
from texcore.stylization.strokes import tones
from texcore.stylization.strokes.directions import wanted_directions
from texcore.stylization.strokes.laying import BROAD, FINE, StrokeGuide, lay_broad, lay_fine
from texcore.stylization.strokes.painting import Painting

_NETWORK_SHARE = 0.65  # Of the tones. The rest is the picture's own, which keeps it recognisable.
_TRAINED = 400  # The training steps after which a network counts in full. More do not improve the painted picture.
_MOST_CHANGE = 0.1  # A dab is replaced when the picture under it has changed by this display value.
_MOST_STRETCH = 1.6  # A dab is replaced when it is stretched or squeezed by this factor.
_DESERTED = 0.68  # A dab is replaced when the edges beside it fall to this share, or their halo would stay as a trail.
_FAINT_EDGE = 0.003  # Display contrast. An edge that falls by less is noise.
_FOLLOWING = 0.03  # The share by which the picture's histogram is updated in a frame, so that colours do not jump.


@dataclass(frozen=True)
class StrokeStyle:
    source: Painting
    network: Stylizer | None = None  # It sets the tones. Without it the picture's are moved to the painting's colours.
    steps: int = _TRAINED  # Of the network's training. One that was stopped early counts for less.


def _relit(dabs: Dabs, source: Painting, seen: np.ndarray, plane: Plane) -> Dabs:
    """`dabs`, brightened by as much as the picture under them since they were laid."""
    change = luminance(plane.sample(seen, dabs.centres) - dabs.seen).clip(-0.3, 0.3)
    return dabs.brightened(change, Plane(source.size).look_up(source.tones, dabs.sources))


@dataclass
class StrokeBrush:
    style: StrokeStyle
    settings: PaintSettings
    stride: int = 8
    frames: int = 0
    broad: Dabs = field(default_factory=Dabs.none)
    fine: Dabs = field(default_factory=Dabs.none)
    summary: np.ndarray = field(default_factory=lambda: np.zeros(0))
    statistics: list[np.ndarray] = field(default_factory=list)

    def paint(self, step: Step) -> np.ndarray:
        plane = Plane((step.canvas.shape[1], step.canvas.shape[0]), self.settings.wrap)
        surfaces = Surfaces.of(step.frame, step.canvas, plane)
        half = scaled(cached_upload(step.canvas), plane.shrunken(2))
        rims, summary = surfaces.rims(), tones.colour_summary(on_host(half[::4, ::4]))
        # Rims are drawn into what the dabs remember, so that a contour's dabs are replaced when the silhouette moves.
        outlined = half if rims is None else half * (1 - 0.5 * cached_upload(rims)[..., None])
        seen = on_host(smooth(outlined, 1.2, plane.wrap))
        if step.motion is None:
            self.frames, self.summary, self.statistics = 0, summary, []
            self.broad = self.fine = Dabs.none()
            self._lay(step, half, seen, rims, surfaces)
        elif not step.motion.held:
            self.frames, self.summary = self.frames + 1, self.summary + _FOLLOWING * (summary - self.summary)
            self.broad, self.fine = (
                aged(carried_on(dabs, step.motion, plane, spacing), seen, plane, spacing, _MOST_CHANGE, _MOST_STRETCH)
                for dabs, spacing in ((self.broad, BROAD.spacing), (self.fine, FINE.spacing))
            )
            self._lay(step, half, seen, rims, surfaces)
        return self._draw(step, seen, surfaces)

    def _lay(self, step: Step, half: Array, seen: np.ndarray, rims: np.ndarray | None, surfaces: Surfaces) -> None:
        settings, frame, source, plane = self.settings, step.frame, self.style.source, surfaces.plane
        colours = self._tones(half, step.seed)
        if source.own_hues:
            colours = tones.with_hues(colours, half, source.own_hues)
        quarter = on_host(scaled(half, plane.shrunken(4)))
        placed_rims = None if rims is None else cached_upload(rims)
        wanted = tones.with_detail(colours, cached_upload(step.canvas), placed_rims, source.colours, plane.wrap)
        detail = tones.detail_of(half, rims, plane.wrap)
        directions = wanted_directions(quarter, frame.normal, frame.depth, plane, np.random.default_rng(step.seed))
        guide = StrokeGuide(wanted, detail, directions, seen, surfaces, settings.looseness, settings.noise_scale)
        random, opacity = np.random.default_rng([step.seed, self.frames]), 2 * FADE if self.frames else 1
        edges = tones.nearness_of_edges(seen, plane.wrap)

        def fresh(new: Dabs) -> Dabs:
            return replace(new, edges=plane.look_up(edges, new.centres), opacities=new.opacities * opacity)

        def deserted(dabs: Dabs) -> np.ndarray:
            return plane.look_up(edges, dabs.centres) < _DESERTED * dabs.edges - _FAINT_EDGE

        self.broad = fading(self.broad, deserted(self.broad))
        self.broad += fresh(lay_broad(source, guide, self.broad.staying(), random))
        self.fine = fading(self.fine, deserted(self.fine) | (plane.look_up(guide.detail, self.fine.centres) < 0.2))
        self.fine += fresh(lay_fine(source, guide, self.broad, self.fine.staying(), random))

    def _tones(self, half: Array, seed: int) -> Array:
        own, network = tones.in_palette(half, self.summary, self.style.source.colours), self.style.network
        if network is None or self.settings.keep_colours:
            return own
        size = half.shape[1], half.shape[0]
        fitted = canvas_size(size, 2 * self.settings.stroke_size, network.stride)
        noise = draw_noise(network.levels, fitted, seed)
        theirs, self.statistics = NetworkBrush(network, self.settings).run(scaled(half, fitted), noise, self.statistics)
        return own + _NETWORK_SHARE * min(1, self.style.steps / _TRAINED) * (scaled(theirs, size) - own)

    def _draw(self, step: Step, seen: np.ndarray, surfaces: Surfaces) -> np.ndarray:
        frame, plane, source = step.frame, surfaces.plane, self.style.source
        size = frame.size if frame.size[1] >= plane.size[1] else plane.size
        zoom = size[1] / plane.size[1]
        broad, fine = _relit(self.broad, source, seen, plane), _relit(self.fine, source.smaller, seen, plane)
        painting, smaller = (cached_upload(one.for_drawing(zoom)) for one in (source, source.smaller))
        paint = broad.draw(BROAD.spacing, painting, source.size, surfaces, size)[0]
        over, weight = fine.draw(FINE.spacing, smaller, source.smaller.size, surfaces, size)
        over -= paint
        over *= (100 * weight).clip(max=1)[..., None]
        paint += over
        surfaces.soften(paint)
        if self.settings.keep_colours:
            small = on_host(scaled(paint, plane.size))
            change = (compose.own_colours(small, step.canvas, plane.wrap) - small)[..., :1]
            paint += scaled(to_like(change, paint), size)
        paint = on_host(library(paint).clip(paint, 0, 1, out=paint))
        return paint if size == frame.size else from_canvas(paint, step.canvas, frame.subject, frame.alpha, plane.wrap)

    def state(self) -> dict[str, np.ndarray]:
        arrays = {"frames": np.array(self.frames), "summary": self.summary} | prefixed("statistics", self.statistics)
        return arrays | prefixed("broad", self.broad.arrays()) | prefixed("fine", self.fine.arrays())

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.frames, self.summary = int(arrays["frames"]), arrays["summary"]
        self.statistics = list(section("statistics", arrays).values())
        self.broad, self.fine = Dabs(**section("broad", arrays)), Dabs(**section("fine", arrays))
