"""The frozen networks whose features every loss reads: VGG (Simonyan 2015) and ResNet-18 (He 2016).

Layers have VGG's names. ResNet-18 runs with a stem of stride 1, so that its layer of each name has the stride of
VGG's, and it is tapped inside its residual branches, which describe texture better than the blocks' outputs.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.errors import InputError
from texcore.networks.frozen_convolutions import NarrowInputConv, Winograd
from texcore.networks.layers import convolve
from texcore.networks.ops import NORM_EPSILON, NORM_WEIGHTS, Padding
from texcore.networks.torch_backend import pad, wrap

Pooling = Literal["max", "average"]
PAPER_LAYERS = ("relu1_1", "relu2_1", "relu3_1", "relu4_1", "relu5_1")
_LEAST_QUICK_SIDE = 12
"""In places. On a smaller feature map, PyTorch's convolution is as fast as those of frozen_convolutions.py."""


class LayerShape(NamedTuple):
    channels: int
    stride: int


class Descriptor(nn.Module):
    name: str
    layers: dict[str, LayerShape]
    """Every layer that can be read, shallow to deep."""
    texture_layers: tuple[str, ...]
    """The layers that the texture loss reads by default."""
    mean: Tensor
    deviation: Tensor

    def __init__(self, pooling: Pooling) -> None:
        super().__init__()
        self.pooling = pooling
        self.gains: dict[str, Tensor] = {}
        self.register_buffer("mean", torch.tensor([0.485, 0.456, 0.406])[:, None, None])
        self.register_buffer("deviation", torch.tensor([0.229, 0.224, 0.225])[:, None, None])

    def _walk(self, x: Tensor, padding: Padding) -> Iterator[Tensor]:
        """Each layer's features, in the order of `layers`, computed only when asked for."""
        raise NotImplementedError

    def check_layers(self, layers: Sequence[str]) -> None:
        for name in layers:
            if name not in self.layers:
                raise InputError(f"{self.name} has no layer {name}. Choose from {', '.join(self.layers)}.")

    def forward(self, image: Tensor, layers: Sequence[str], padding: Padding = "circular") -> dict[str, Tensor]:
        """sRGB (B, 3, H, W) in 0..1 -> name -> (B, channels, H / stride, W / stride)."""
        self.check_layers(layers)
        x = ((image - self.mean) / self.deviation).contiguous(memory_format=torch.channels_last)
        found = {}
        for name, features in zip(self.layers, self._walk(x, padding), strict=True):
            if name in layers:
                found[name] = features * self.gains[name] if name in self.gains else features
                if len(found) == len(set(layers)):
                    break
        return found

    @torch.no_grad()
    def rescale(self, images: Sequence[Tensor], layers: Sequence[str]) -> None:
        """Make each filter's mean activation over `images` one, as rescaling the weights does in Gatys 2015."""
        self.gains = {}
        means = [{name: f.mean((2, 3), keepdim=True) for name, f in self(x, layers, "reflect").items()} for x in images]
        for name in layers:
            mean = torch.cat([one[name] for one in means]).mean(0)
            # A filter that hardly fires on these pictures would otherwise be amplified without bound.
            self.gains[name] = 1 / mean.clamp(min=0.1 * mean.mean() + 1e-8)


def _halve(x: Tensor, pooling: Pooling) -> Tensor:
    return (F.max_pool2d if pooling == "max" else F.avg_pool2d)(x, 2, ceil_mode=True)


class VGG(Descriptor):
    def __init__(self, depth: Literal[16, 19], pooling: Pooling = "max") -> None:
        super().__init__(pooling)
        self.name, self.layers, self.texture_layers = f"vgg{depth}", {}, PAPER_LAYERS[:4]
        self.counts = (2, 2, 3, 3, 3) if depth == 16 else (2, 2, 4, 4, 4)
        self.convs = nn.ModuleDict()
        before = 3
        for block, (count, width) in enumerate(zip(self.counts, (64, 128, 256, 512, 512), strict=True), 1):
            for index in range(1, count + 1):
                self.convs[f"relu{block}_{index}"] = nn.Conv2d(before, width, 3)
                self.layers[f"relu{block}_{index}"] = LayerShape(width, 2 ** (block - 1))
                before = width
            self.layers[f"pool{block}"] = LayerShape(width, 2**block)

    def load_published(self, weights: dict[str, Tensor]) -> None:
        """Take torchvision's or timm's state dict, in which a ReLU follows each convolution and is counted too."""
        index = 0
        for name in self.layers:
            if name in self.convs:
                self.convs[name].load_state_dict(
                    {key: weights[f"features.{index}.{key}"] for key in ("weight", "bias")}
                )
            index += 1 + (name in self.convs)

    def _walk(self, x: Tensor, padding: Padding) -> Iterator[Tensor]:
        convs = {name: conv for name, conv in self.convs.items() if isinstance(conv, nn.Conv2d)}
        for name in self.layers:
            x = convolve(convs[name], x, padding).relu_() if name in convs else _halve(x, self.pooling)
            yield x


class _Block(nn.Module):
    def __init__(self, before: int, width: int) -> None:
        super().__init__()
        stride = width // before
        self.conv1, self.conv2 = nn.Conv2d(before, width, 3, stride), nn.Conv2d(width, width, 3)
        self.shortcut = nn.Conv2d(before, width, 1, stride) if stride > 1 else nn.Identity()


class ResNet18(Descriptor):
    def __init__(self, pooling: Pooling = "max") -> None:
        super().__init__(pooling)
        widths = (64, 64, 64, 128, 128, 256, 256, 512, 512)
        self.name, self.layers = "resnet18", {"relu1_1": LayerShape(64, 1)}
        self.layers |= {f"relu{i // 2 + 2}_{i % 2 + 1}": LayerShape(w, 2 << i // 2) for i, w in enumerate(widths[1:])}
        self.texture_layers = tuple(self.layers)[:7]
        self.stem = nn.Conv2d(3, 64, 7)
        self.blocks = nn.ModuleList(_Block(a, b) for a, b in pairwise(widths))
        self._quick: dict[nn.Conv2d, Winograd] = {}

    def load_published(self, weights: dict[str, Tensor]) -> None:
        """Take torchvision's or timm's state dict, and fold its batch norms into the convolutions."""
        names = {"stem": ("conv1", "bn1")}
        for i in range(len(self.blocks)):
            theirs = f"layer{i // 2 + 1}.{i % 2}"
            names |= {f"blocks.{i}.conv{j}": (f"{theirs}.conv{j}", f"{theirs}.bn{j}") for j in (1, 2)}
            if i and i % 2 == 0:
                names[f"blocks.{i}.shortcut"] = (f"{theirs}.downsample.0", f"{theirs}.downsample.1")
        for ours, (conv, norm) in names.items():
            gain, shift, mean, variance = (weights[f"{norm}.{key}"].float() for key in NORM_WEIGHTS)
            scale = gain / (variance + NORM_EPSILON).sqrt()
            weight, bias = weights[f"{conv}.weight"].float() * scale[:, None, None, None], shift - mean * scale
            self.get_submodule(ours).load_state_dict({"weight": weight, "bias": bias})

    def _walk(self, x: Tensor, padding: Padding) -> Iterator[Tensor]:
        training = x.requires_grad and x.is_cpu and x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")

        def through(conv: nn.Conv2d, x: Tensor) -> Tensor:
            if not training or conv.stride != (1, 1) or min(x.shape[2:]) < _LEAST_QUICK_SIDE:
                return convolve(conv, x, padding)
            if conv is self.stem:
                return NarrowInputConv.apply(pad(x, 3, padding), conv)
            # With few channels or few places, Winograd's larger arrays cost more time than it saves.
            if padding != "circular" or conv.in_channels < 128:
                return convolve(conv, x, padding)
            if conv not in self._quick:
                self._quick[conv] = Winograd(conv)
            return self._quick[conv](x)

        x = through(self.stem, x).relu_()
        yield x
        x, margin = (wrap(x, 1), 0) if padding == "circular" else (x, 1)
        x = F.max_pool2d(x, 3, 2, margin) if self.pooling == "max" else F.avg_pool2d(x, 3, 2, margin, False, False)
        for block in self.blocks:
            assert isinstance(block, _Block)
            inner = through(block.conv1, x).relu_()
            yield inner
            x = (through(block.conv2, inner) + block.shortcut(x)).relu_()
