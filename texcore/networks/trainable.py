"""Training a network that is written with ops.py: its PyTorch module, and the file in which its weights are shipped."""

from pathlib import Path
from typing import Any, Generic, TypeVar

import torch
from safetensors.torch import save
from torch import nn

from texcore.files import write_bytes
from texcore.networks import ops
from texcore.networks.layers import texture_norm

Definition = TypeVar("Definition", bound=ops.Block)


def _module_for(block: ops.Block) -> nn.Module:
    """A module that holds the block's own weights, at PyTorch's usual starting values."""
    match block:
        case ops.Conv():
            return nn.Conv2d(block.inputs, block.outputs, block.size, bias=block.bias)
        case ops.Linear():
            return nn.Linear(block.inputs, block.outputs, block.bias)
        case ops.Norm(kind="vectors"):
            return nn.BatchNorm1d(block.channels, momentum=block.momentum)
        case ops.Norm(kind="batch" | "instance" as kind):
            return texture_norm(kind, block.channels, momentum=block.momentum)
        case ops.Dropout():
            return nn.Dropout(block.rate)
    return nn.Module()


class Trainable(nn.Module, Generic[Definition]):
    """Holds the weights of `definition` as parameters of the same names, and from now on `definition` runs on them."""

    def __init__(self, definition: Definition) -> None:
        super().__init__()
        self.definition = definition
        for path, block in definition.walk():
            module = _module_for(block) if path else self
            if path:
                parent, _, name = path[:-1].rpartition(".")
                self.get_submodule(parent).add_module(name, module)
            for name, value in block.buffers.items():
                module.register_buffer(name, torch.from_numpy(value.copy()))
        self.bind()

    def bind(self) -> None:
        """Point each block at its module. Call it again after replacing a module."""
        for path, block in self.definition.walk():
            block.state, block.trainable = self.get_submodule(path[:-1]), True

    def forward(self, *inputs: Any, **options: Any) -> Any:
        return self.definition(*inputs, **options)


def save_weights(path: Path, network: nn.Module) -> None:
    """Write a file for `ops.read_weights`. Kernels and matrices, which are nearly all of its size, are float16."""
    weights = {name: value.half() if value.ndim > 1 else value for name, value in network.state_dict().items()}
    write_bytes(path, save({name: value.cpu().contiguous() for name, value in weights.items()}))
