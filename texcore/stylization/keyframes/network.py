"""The network that learns from a few keyframes what follows from the render (after Texler 2020).

It has three small parts, and each sees too little to learn a keyframe by heart. The tones see one pixel's colour and
object. The line sees the distance to a silhouette and nothing of what lies behind, so it is drawn against any
background. For a picture without passes, convolutions find the lines in its colours.
"""

from torch import Tensor

from texcore.networks import ops

CODE = 8  # The numbers that describe an object.
_WIDTH = 32  # Of the perceptrons. At 16 they lose the hue of shadows.
_CHANNELS = 24  # Of the convolutions.
MARGIN = 6  # The pixels that the convolutions reach.


def _perceptron(inputs: int, outputs: int) -> ops.Sequential:
    hidden = ops.Linear(inputs, _WIDTH), ops.silu, ops.Linear(_WIDTH, _WIDTH), ops.silu
    return ops.Sequential(*hidden, ops.Linear(_WIDTH, outputs))


class KeyframeNet(ops.Block):
    def __init__(self, objects: int) -> None:
        self.codes = ops.Linear(objects + 1, CODE, bias=False)  # The last is for any object that was not seen.
        self.tone = _perceptron(3 + CODE, 3)
        self.cover, self.ink = _perceptron(3 + CODE, 1), _perceptron(3 + CODE, 3)
        self.finder = [ops.Conv(4, _CHANNELS, padding="none")]
        self.finder += [ops.Conv(_CHANNELS, _CHANNELS, dilation=reach, padding="none") for reach in (1, 2, 2)]
        self.found = ops.Conv(_CHANNELS, 1, 1)

    def _with_code(self, values: Tensor, rows: Tensor) -> Tensor:
        return ops.concatenate([values, self.codes.state.weight.T[rows]])

    def tones(self, colours: Tensor, rows: Tensor) -> Tensor:
        """(N, 3): the paint for the render's `colours` (N, 3) on the objects `rows` (N,)."""
        return colours + self.tone(self._with_code(4 * colours - 2, rows))

    def line_colour(self, tones: Tensor, rows: Tensor) -> Tensor:
        """(N, 3), from the tones of the surface that is outlined."""
        return ops.sigmoid(self.ink(self._with_code(tones - 0.5, rows)) - 1.5)

    def line_cover(self, distance: Tensor, outwards: Tensor, rows: Tensor) -> Tensor:
        """(N, 1): the line's opacity at `distance` (N, 1) units outside a silhouette that faces `outwards` (N, 2)."""
        return ops.sigmoid(4 * self.cover(self._with_code(ops.concatenate([distance, 0.15 * outwards]), rows)))

    def found_cover(self, picture: Tensor) -> Tensor:
        """The logits (B, 1, H, W) of the lines' opacity in a premultiplied picture with a `MARGIN` round it."""
        x = 4 * picture - 2
        for conv in self.finder:
            x = conv(x, slope=0.2)
        return 4 * self.found(x).float() - 2
