"""The layers and operations with which a network is written once, to run on NumPy or on PyTorch.

PyTorch takes longer to import than a small network takes to run, so nothing here imports it until it meets a tensor.
A network is a `Block`. `Block.load` gives it fixed weights in either library, and `trainable.Trainable` makes a
PyTorch module of it. Pictures are float (B, C, H, W) in both. Arithmetic, slices, `reshape`, `sum` and `mean` are
spelt alike in both, and `compute.arrays.library(x)` has the other functions that they share, such as `log`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load

from texcore.compute.arrays import Array, is_tensor, library
from texcore.compute.threads import on_all_cores
from texcore.errors import ModelError
from texcore.networks import numpy_backend

Padding = Literal["zeros", "replicate", "reflect", "circular", "none"]
"""What lies beyond a picture's edges. With "none", the result is smaller instead."""
NormKind = Literal["batch", "instance"]
Shapes = dict[str, tuple[int, ...]]
NORM_WEIGHTS = ("weight", "bias", "running_mean", "running_var")
NORM_EPSILON = 1e-5
"""What PyTorch's normalisation adds to a variance."""


class NoiseLevel(NamedTuple):
    """One noise input of a network."""

    channels: int
    stride: int
    """Output pixels for each noise pixel."""


def _backend(x: Array) -> Any:
    if not is_tensor(x):
        return numpy_backend
    from texcore.networks import torch_backend

    return torch_backend


@cache
def read_weights(path: Path) -> dict[str, np.ndarray]:
    """The weights in a safetensors file that comes with the package, as float32. They must not be written to."""
    try:
        return {name: value.astype(np.float32) for name, value in load(path.read_bytes()).items()}
    except (OSError, SafetensorError) as error:
        raise ModelError(f"The network {path} is missing or damaged. Install texcore again.") from error


def section(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    """The arrays whose names start with `prefix`, under the rest of their names."""
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}


class Block:
    """A network or a part of one. As in PyTorch, its attributes that are blocks, or lists of them, name its weights."""

    state: Any = None
    """Has this block's own weights and buffers as attributes. In training it is the block's PyTorch module."""
    trainable = False
    buffers: Mapping[str, np.ndarray] = {}
    """The starting values of arrays that are stored with the weights, but are not learnt."""

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        return self.forward(*inputs, **options)

    forward: Callable[..., Any]

    def own_shapes(self) -> Shapes:
        return {name: value.shape for name, value in self.buffers.items()}

    def children(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Block | list)}

    def walk(self, path: str = "") -> Iterator[tuple[str, "Block"]]:
        """This block and all within it, in the order of declaration, each with the prefix of its weights' names."""
        yield path, self
        for name, child in self.children().items():
            if isinstance(child, list):
                child = Sequential(*child)
            yield from child.walk(f"{path}{name}.")

    def load(self, weights: Mapping[str, Array]) -> Self:
        """Run with these arrays or tensors from now on. Raises ValueError unless names and shapes match exactly."""
        shapes = {path + name: shape for path, block in self.walk() for name, shape in block.own_shapes().items()}
        if shapes != {name: tuple(value.shape) for name, value in weights.items()}:
            raise ValueError(f"These are not the weights of this {type(self).__name__}.")
        for path, block in self.walk():
            block.state = SimpleNamespace(**{name: weights[path + name] for name in block.own_shapes()})
            block.trainable = False
        return self


class Norm(Block):
    """Batch (Ioffe 2015) or instance (Ulyanov 2017) normalisation. After training, both use stored statistics."""

    def __init__(self, channels: int, kind: NormKind | Literal["vectors"] = "batch", momentum: float = 0.1) -> None:
        """The kind "vectors" is batch normalisation of (B, C)."""
        self.channels, self.kind, self.momentum = channels, kind, momentum

    def own_shapes(self) -> Shapes:
        shapes: Shapes = dict.fromkeys(NORM_WEIGHTS, (self.channels,))
        return shapes | {"num_batches_tracked": ()}

    def affine(self) -> tuple[Array, Array]:
        """The scale and the shift (C,) that it amounts to after training."""
        scale = self.state.weight / library(self.state.weight).sqrt(self.state.running_var + NORM_EPSILON)
        return scale, self.state.bias - self.state.running_mean * scale

    def forward(self, x: Array) -> Array:
        if self.trainable:
            return self.state(x)
        scale, shift = (part.reshape(-1, *[1] * (x.ndim - 2)) for part in self.affine())
        return x * scale + shift


class Conv(Block):
    """A convolution with a square kernel of an odd size."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: int = 3,
        stride: int = 1,
        dilation: int = 1,
        padding: Padding = "zeros",
        bias: bool = True,
    ) -> None:
        self.inputs, self.outputs, self.size, self.bias = inputs, outputs, size, bias
        self.stride, self.dilation, self.padding = stride, dilation, padding

    def own_shapes(self) -> Shapes:
        shapes: Shapes = {"weight": (self.outputs, self.inputs, self.size, self.size)}
        return shapes | ({"bias": (self.outputs,)} if self.bias else {})

    def forward(
        self,
        x: Array,
        norm: Norm | None = None,
        film: tuple[Array, Array] | None = None,
        slope: float | None = None,
        plus: Array = None,
        padding: Padding | None = None,
    ) -> Array:
        """The convolution and the steps that may follow it, in this order. With fixed weights they are one pass.

        `norm` must be the same at every call. `film` is a gain and a shift (B, C) for each picture (Perez 2018).
        `slope` is that of a leaky ReLU, so 0 gives a ReLU. `plus` is added last. `padding` replaces the layer's own.
        """
        backend, state, padding = _backend(x), self.state, padding or self.padding
        if self.trainable:
            y = backend.convolve(x, state.weight, state.bias, padding, self.stride, self.dilation)
            return backend.finish(norm(y) if norm else y, film, slope, plus)
        if not hasattr(state, "kernel"):
            weight, bias = state.weight, state.bias if self.bias else None
            if norm:
                scale, shift = norm.affine()
                weight, bias = weight * scale[:, None, None, None], shift if bias is None else bias * scale + shift
            state.kernel = backend.Kernel(weight, bias, self.stride, self.dilation)
        return state.kernel(x, padding, film, slope, plus)


class SubpixelConv(Conv):
    """A 3×3 convolution that draws 2×2 pixels from each place (Shi 2016), then a `mix_channels` of those."""

    def __init__(self, inputs: int, outputs: int, padding: Padding = "zeros") -> None:
        super().__init__(inputs, 4 * outputs, padding=padding)

    def forward(self, x: Array, matrix: Array, bias: Array, padding: Padding | None = None) -> Array:  # type: ignore[override]
        """`matrix` and `bias` must be the same at every call, since fixed tensors take them into the kernel."""
        state = self.state
        if self.trainable or not is_tensor(x):
            return mix_channels(pixel_shuffle(super().forward(x, padding=padding)), matrix, bias)
        if not hasattr(state, "kernel"):
            state.kernel = _backend(x).SubpixelKernel(state.weight, state.bias, matrix, bias)
        return state.kernel(x, padding or self.padding)


class Linear(Block):
    """A fully connected layer on the last axis."""

    def __init__(self, inputs: int, outputs: int, bias: bool = True) -> None:
        self.inputs, self.outputs, self.bias = inputs, outputs, bias

    def own_shapes(self) -> Shapes:
        shapes: Shapes = {"weight": (self.outputs, self.inputs)}
        return shapes | ({"bias": (self.outputs,)} if self.bias else {})

    def forward(self, x: Array) -> Array:
        if self.trainable:
            return self.state(x)
        y = x @ self.state.weight.T
        return y + self.state.bias if self.bias else y


class Dropout(Block):
    def __init__(self, rate: float) -> None:
        self.rate = rate

    def forward(self, x: Array) -> Array:
        return self.state(x) if self.trainable else x


class Sequential(Block):
    """Blocks and functions, one after another. A `Norm` and a `relu` that follow a `Conv` join its pass."""

    def __init__(self, *steps: Callable[[Array], Array]) -> None:
        self.steps = steps

    def children(self) -> dict[str, Any]:
        return {str(index): step for index, step in enumerate(self.steps) if isinstance(step, Block | list)}

    def forward(self, x: Array) -> Array:
        steps: list[Any] = list(self.steps)
        while steps:
            step, options = steps.pop(0), {}
            if isinstance(step, Conv) and steps and isinstance(steps[0], Norm):
                options["norm"] = steps.pop(0)
            if isinstance(step, Conv) and steps and steps[0] is relu:
                options["slope"], steps = 0, steps[1:]
            x = step(x, **options)
        return x


def relu(x: Array) -> Array:
    return x.relu() if is_tensor(x) else np.maximum(x, 0)


def sigmoid(x: Array) -> Array:
    return x.sigmoid() if is_tensor(x) else 0.5 + 0.5 * np.tanh(0.5 * x)


def silu(x: Array) -> Array:
    return library(x).nn.functional.silu(x) if is_tensor(x) else pointwise(lambda part: part * sigmoid(part), x)


def concatenate(parts: Sequence[Array], axis: int = 1) -> Array:
    """Along the channels, unless `axis` says otherwise."""
    return _backend(parts[0]).concatenate(list(parts), axis)


def global_mean(x: Array) -> Array:
    """(B, C, H, W) -> (B, C)."""
    if is_tensor(x):  # In this order its gradient is channels-last too, which makes adding it several times faster.
        return x.permute(0, 2, 3, 1).mean((1, 2))
    return x.mean((2, 3), dtype=np.float64).astype(np.float32)


def pad(x: Array, margin: int, padding: Padding) -> Array:
    return _backend(x).pad(x, margin, padding)


def upsample(
    x: Array, factor: int = 2, mode: Literal["bilinear", "nearest"] = "bilinear", padding: Padding = "replicate"
) -> Array:
    """Bilinear upsampling reads beyond the edges. With the padding "none" it loses `factor // 2` pixels at each."""
    return _backend(x).repeat(x, factor) if mode == "nearest" else _backend(x).bilinear(x, factor, padding)


def average_pool(x: Array, size: int = 2) -> Array:
    """The means of square blocks. Rows and columns that fill no block are dropped."""
    return _backend(x).average_pool(x, size)


def pixel_shuffle(x: Array) -> Array:
    """(B, 4C, H, W) -> (B, C, 2H, 2W)."""
    return _backend(x).pixel_shuffle(x)


def pixel_unshuffle(x: Array) -> Array:
    """The inverse of `pixel_shuffle`."""
    return _backend(x).pixel_unshuffle(x)


def mix_channels(x: Array, matrix: Array, bias: Array = None) -> Array:
    """`matrix @ pixel + bias` at every pixel, in float32 also under mixed precision."""
    return _backend(x).mix_channels(x, matrix, bias)


def strips(x: Array, overlap: int = 0, multiple: int = 1) -> list[Array]:
    """`x` in strips of rows that fit a core's cache, each with `overlap` rows of the next. A tensor stays whole."""
    rows = x.shape[2] if is_tensor(x) else numpy_backend.strip_rows(x, max(4 * overlap, multiple))
    return [x[:, :, top : top + rows + overlap] for top in range(0, x.shape[2] - overlap, rows)]


def each(function: Callable[[Any], Any], parts: Sequence[Any], like: Array) -> list[Any]:
    """`function` of each part: on all cores if `like` is NumPy's, since PyTorch spreads each operation by itself."""
    return [function(part) for part in parts] if is_tensor(like) else on_all_cores(function, parts)


def pointwise(function: Callable[..., Array], *pictures: Array) -> Array:
    """`function(*pictures)`, where a pixel of the result depends only on that pixel of each picture.

    NumPy runs it on strips of rows, which stay in the cache through all of its steps, and on all cores.
    """
    return function(*pictures) if is_tensor(pictures[0]) else numpy_backend.pointwise(function, pictures)
