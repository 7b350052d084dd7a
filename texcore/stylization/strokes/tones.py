"""The tones that strokes are chosen to match: a network's, or the picture's own in the painting's colours."""

import numpy as np

from texcore.compute.arrays import Array, library, on_host, to_like
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import grey_of, scaled, smooth

_OPPONENT = np.array([[0.2126, 0.7152, 0.0722], [0.5, -0.5, 0], [0.25, 0.25, -0.5]], np.float32)
_QUANTILES = np.linspace(0.03, 0.95, 24)  # The ends are left out, so that glints and specks do not set the range.
_MOST_GAIN = 2.5  # The most by which histogram matching may raise the picture's contrast.
_PALETTE_REACH = 0.06  # Opponent-colour distance within which the painting's colours attract one of the picture's.
_HUE_PULL = 0.8  # The share of the way to those colours that a hue moves. Brightness stays, since it holds the shapes.
_GRAIN, _STROKE, _EDGE, _SHAPE = 0.9, 1.8, 3.6, 7.2  # Blurs, in pixels and an octave apart, that part those bands.
_EDGE_GAIN, _SHAPE_GAIN = 1.4, 0.75  # The contrast that each band gets in the tones, over the picture's.
_FAINT_EDGE = 0.11, 0.05  # Display values: the lift that every edge gets, and the contrast at which it has most of it.
_FAINT_SHAPE = 0.055, 0.04  # The same for shapes. Both keep faint ones from drowning in the painting's own contrast.
_HALO = 0.65  # The share of sharpening that the light side of a render's edge keeps.
_CONTOUR = 0.85  # The share by which a silhouette's rim is darkened.


def colour_summary(colours: np.ndarray) -> np.ndarray:
    """(3, 24): the quantiles of brightness, red against green, and yellow against blue."""
    return np.quantile(colours.reshape(-1, 3) @ _OPPONENT.T, _QUANTILES, axis=0).T.astype(np.float32)


def _through(values: Array, knots: np.ndarray, curve: np.ndarray) -> Array:
    """`np.interp` of a NumPy array or a tensor."""
    if isinstance(values, np.ndarray):
        return np.interp(values, knots, curve)
    starts, widths, rises = to_like(np.stack([knots[:-1], np.diff(knots), np.diff(curve)]), values)
    return ((values[..., None] - starts) / widths).clamp_(0, 1) @ rises + float(curve[0])


def in_palette(picture: Array, summary: np.ndarray, colours: np.ndarray) -> Array:
    """`picture`, of `colour_summary` `summary`, histogram-matched to `colours` (N, 3) and pulled to the nearest."""
    theirs, values = colour_summary(colours), picture @ to_like(_OPPONENT.T, picture)
    for channel, (ours, wanted) in enumerate(zip(summary, theirs, strict=True)):
        # Matching quantiles alone would stretch a plain wall over half the palette.
        steps = np.minimum(np.diff(wanted), _MOST_GAIN * np.diff(ours))
        curve = np.concatenate([[0], steps.cumsum()])
        straight = (ours - ours.mean()) * min(wanted.std() / (ours.std() + 1e-6), _MOST_GAIN)
        curve = wanted.mean() + (curve - curve.mean() + straight) / 2
        values[..., channel] = _through(
            values[..., channel], ours + 1e-6 * _QUANTILES, curve.clip(wanted[0], wanted[-1])
        )
    palette, either = to_like(colours[:: len(colours) // 256 + 1] @ _OPPONENT.T, picture), library(picture)
    height, width = picture.shape[:2]
    small = scaled(values, (max(1, width // 4), max(1, height // 4))).reshape(-1, 3)
    scale, hues = to_like(np.array([[1.5, 1, 1], [0, _HUE_PULL, _HUE_PULL]], np.float32), picture)
    scale = scale / _PALETTE_REACH
    closeness = 2 * (small * scale) @ (palette * scale).T - either.square(palette * scale).sum(1)
    weights = either.exp((closeness - either.amax(closeness, 1)[:, None]).clip(-30))
    pull = (weights @ palette / weights.sum(1)[:, None] - small) * hues
    values += scaled(pull.reshape(max(1, height // 4), -1, 3), (width, height))
    return values @ to_like(np.linalg.inv(_OPPONENT).T, picture)


def with_hues(tones: Array, picture: Array, share: float) -> Array:
    """`tones` with `share` of the picture's own colour under their brightness."""
    change = picture - tones
    return tones + share * (change - grey_of(change)[..., None])


def with_detail(tones: Array, canvas: Array, rims: Array | None, colours: np.ndarray, wrap: bool) -> Array:
    """Half-size `tones` at the size of `canvas`, with its edges, and darker at silhouettes."""
    size, grey, either = (canvas.shape[1], canvas.shape[0]), grey_of(canvas), library(canvas)
    tones = smooth(tones, _STROKE, wrap)
    soft, broad = smooth(grey, _GRAIN, wrap), smooth(grey, _EDGE, wrap)
    finest = grey - soft
    # The finest band is soft-thresholded, so that a render's noise does not count as detail.
    noise = 2.5 * float(np.median(np.abs(on_host(finest[::5, ::5]))))
    edges = soft - broad + finest - finest.clip(-noise, noise)
    lift = _EDGE_GAIN * edges + _FAINT_EDGE[0] * either.tanh(edges / _FAINT_EDGE[1])
    # Sharpening a render's clean edges gives a contour on the dark side and a halo on the light one, which is weakened.
    light_side = 1.0 if rims is None else _HALO
    lift = either.minimum(lift, light_side * lift)
    # Matching the palette can flatten the picture's shapes, as in its shadows, so their contrast is added back.
    small, own = scaled(broad, (tones.shape[1], tones.shape[0])), grey_of(tones)
    around = smooth(own, _SHAPE, wrap)
    shapes = small - smooth(small, _SHAPE, wrap)
    shapes = _SHAPE_GAIN * shapes + _FAINT_SHAPE[0] * either.tanh(shapes / _FAINT_SHAPE[1])
    shapes = either.minimum(shapes, light_side**2 * shapes) - 0.5 * (own - around)
    swing = 2 * smooth(abs(shapes + scaled(lift, small.shape[::-1])), _SHAPE, wrap)
    darkest, lightest = np.quantile(luminance(colours[::7]), (0.02, 0.98)).tolist()
    shapes += (darkest + swing - around).clip(0) - (around + swing - lightest).clip(0)
    tones = scaled(tones + shapes[..., None], size) + lift[..., None]
    return tones if rims is None else tones * (1 - _CONTOUR * scaled(rims, size))[..., None]


def detail_of(picture: Array, rims: np.ndarray | None, wrap: bool) -> np.ndarray:
    """How much each place of the half-size `picture` needs small strokes, in 0..1."""
    grey = grey_of(picture)
    busy = on_host(smooth(abs(smooth(grey, _GRAIN, wrap) - smooth(grey, 2.4, wrap)), _STROKE, wrap))
    # The calmer half of the picture gets none and the busiest eighth all, unless the picture is nearly flat.
    sample = busy[::4, ::4]
    low = max(0.004, float(np.quantile(sample, 0.5)))
    detail = (busy - low) / max(0.012, float(np.quantile(sample, 0.88)) - low)
    return (detail if rims is None else np.maximum(detail, 4 * smooth(rims, 1.2, wrap))).clip(0, 1)


def nearness_of_edges(picture: np.ndarray, wrap: bool) -> np.ndarray:
    """The contrast around each place of the half-size `picture`, as far out as `with_detail` draws an edge's halo."""
    grey = luminance(picture)
    return smooth(np.abs(grey - smooth(grey, _EDGE, wrap)), 2.4, wrap)
