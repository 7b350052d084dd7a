"""Would ONNX Runtime, in float32 or int8, run the funnel faster than texcore's own path?

    pip install onnx onnxruntime
    python -m benchmarks.runtimes MODEL

MODEL is a trained funnel without a lattice. Each path computes one window from noise that is already drawn.
ONNX Runtime pads with zeros in place of a halo, which spares it some work, so errors are measured away from the edges.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import onnx
import onnxruntime
import torch
from onnx import helper, numpy_helper
from onnxruntime.quantization import QuantType, quantize_static

from benchmarks.timing import timed
from texcore.networks.funnel import SLOPE, Funnel
from texcore.networks.layers import fold
from texcore.networks.model_file import load_model
from texcore.synthesis.guide.fast_funnel import FastFunnel
from texcore.synthesis.guide.noise import NoiseField

SIDE = 512
CPU = torch.device("cpu")


def as_onnx(funnel: Funnel) -> onnx.ModelProto:
    """With normalisation and the colour basis folded in, and without the mean colour."""
    nodes: list[onnx.NodeProto] = []
    constants: list[onnx.TensorProto] = []
    inputs = []

    def node(kind: str, *operands: str | torch.Tensor, **attributes: Any) -> str:
        names = []
        for operand in operands:
            if not isinstance(operand, str):
                constants.append(numpy_helper.from_array(operand.contiguous().numpy(), f"c{len(constants)}"))
                operand = constants[-1].name
            names.append(operand)
        nodes.append(helper.make_node(kind, names, [f"n{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    x = ""
    for index, (stage, level) in enumerate(zip(funnel.stages, funnel.levels, strict=True)):
        weights, shape = stage.state_dict(), (1, level.channels, SIDE // level.stride, SIDE // level.stride)
        inputs.append(helper.make_tensor_value_info(f"z{index}", onnx.TensorProto.FLOAT, shape))
        above, x = x, node("Conv", f"z{index}", weights["inject.weight"], weights["inject.bias"])
        if above:
            narrowed = node("Conv", above, weights["narrow.weight"])
            x = node("Add", x, node("Resize", narrowed, "", torch.tensor([1.0, 1, 2, 2]), mode="linear"))
        y = x
        for i in 0, 1:
            norm = (weights[f"norms.{i}.{key}"] for key in ("weight", "bias", "running_mean", "running_var"))
            y = node(
                "LeakyRelu", node("Conv", y, *fold(weights[f"convs.{i}.weight"], *norm), pads=[1] * 4), alpha=SLOPE
            )
        x = node("Add", x, y)
    out = (
        torch.einsum("ck,kp...->pc...", funnel.basis, tensor.unflatten(0, (3, 4))).flatten(0, 1)
        for tensor in funnel.out.state_dict().values()
    )
    x = node("DepthToSpace", node("Conv", x, *out, pads=[1] * 4), blocksize=2)
    picture = helper.make_tensor_value_info(x, onnx.TensorProto.FLOAT, (1, 3, SIDE, SIDE))
    graph = helper.make_graph(nodes, "funnel", inputs, [picture], constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


def feed(funnel: Funnel, seed: int) -> dict[str, np.ndarray]:
    noise = NoiseField(funnel.levels, (SIDE, SIDE), seed)
    spans = [range(SIDE // level.stride) for level in funnel.levels]
    return {f"z{index}": noise.window(index, span, span).contiguous().numpy() for index, span in enumerate(spans)}


def in_onnx_runtime(funnel: Funnel, int8: bool) -> Callable[[], np.ndarray]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = torch.get_num_threads()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "funnel.onnx")
        onnx.save(as_onnx(funnel), path)
        if int8:
            samples = SimpleNamespace(get_next=partial(next, (feed(funnel, seed) for seed in range(1, 5)), None))
            # Weights of seven bits, since without VNNI the sum of two products saturates.
            quantize_static(path, path, samples, per_channel=True, reduce_range=True, activation_type=QuantType.QUInt8)
        session = onnxruntime.InferenceSession(path, options)
    noise = feed(funnel, 0)
    return lambda: session.run(None, noise)[0][0].transpose(1, 2, 0) + funnel.mean.numpy()


def in_texcore(funnel: Funnel) -> Callable[[], np.ndarray]:
    fast, noise = FastFunnel(funnel), cache(NoiseField(funnel.levels, (SIDE, SIDE), 0).window)
    return lambda: fast.window(range(SIDE), range(SIDE), noise).numpy()


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path)
    funnel = load_model(parser.parse_args().model, CPU).network
    if not isinstance(funnel, Funnel) or funnel.lattice:
        raise SystemExit("The model must be a funnel without a lattice. Train one with --no-lattice.")
    plain = funnel([torch.from_numpy(z) for z in feed(funnel, 0).values()])[0].permute(1, 2, 0).numpy()
    paths = {
        "texcore": partial(in_texcore, funnel),
        "ONNX Runtime, float32": partial(in_onnx_runtime, funnel, int8=False),
        "ONNX Runtime, int8": partial(in_onnx_runtime, funnel, int8=True),
    }
    print(f"| A {SIDE}² window | ms | Mean and largest error, in 8-bit levels |\n|---|---|---|")
    for name, prepare in paths.items():
        work, inner = prepare(), slice(funnel.halo, -funnel.halo)
        error = 255 * np.abs(work() - plain)[inner, inner]
        print(f"| {name} | {1000 * timed(work, CPU, 25):.1f} | {error.mean():.2f}, {error.max():.1f} |")


if __name__ == "__main__":
    main()
