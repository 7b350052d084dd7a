"""Time texcore beside its baselines, in one run.

    python -m benchmarks.speed MODEL [--only network tile large variants training] [--device auto]

MODEL is a trained funnel. `training` also needs --examples, and takes over ten minutes an example.
benchmarks/style.py times a stylized frame.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import torch
from torch import nn

from benchmarks.cost import measure
from benchmarks.quality import material
from benchmarks.scorers import tiles as scorer
from benchmarks.timing import timed
from texcore.compute.device import choose_device, compute_dtype, describe_device, to_tensor
from texcore.jobs.inputs.models import open_texture
from texcore.jobs.requests import GenerateRequest, MaterialRequest, TrainRequest
from texcore.jobs.run import run
from texcore.networks.model_info import read_info
from texcore.networks.pyramid import Pyramid

SIDE = 1024
Options = argparse.Namespace


def command(options: Options, *arguments: object) -> tuple[float, float]:
    """The seconds and the peak resident gigabytes of `texcore material` in a process of its own."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds, _, peak = measure(options.model, "-o", scratch, "--device", options.device, *arguments)
        return seconds, peak


@torch.inference_mode()
def network(options: Options, device: torch.device) -> None:
    texture = open_texture(options.model, options.device)
    assert texture.generator
    ours = timed(lambda: texture.generate(SIDE, SIDE, detail=False), device, 9)
    pyramid = Pyramid().eval().to(device)
    theirs = timed(lambda: pyramid([z.contiguous() for z in pyramid.random_noise(1, SIDE, SIDE)]), device, 3)
    print(f"| Network, 1024² | {ours:.3f} s | 2016 generator: {theirs:.2f} s | {theirs / ours:.1f}× as fast |")

    funnel, products = texture.generator.network, []
    hooks = [
        module.register_forward_hook(lambda conv, _, out: products.append(out.numel() * conv.weight[0].numel()))
        for module in funnel.modules()
        if isinstance(module, nn.Conv2d)
    ]
    funnel(funnel.random_noise(1, SIDE, SIDE), torch.zeros(1, 3, SIDE, SIDE, device=device) if funnel.lattice else None)
    for hook in hooks:
        hook.remove()
    matrix = torch.randn(2048, 2048, device=device, dtype=compute_dtype(device))
    rate, peak = 2 * sum(products) / ours / 1e9, 2 * 2048**3 / timed(lambda: matrix @ matrix, device) / 1e9
    print(f"| The same | {rate:.0f} GFLOPS | a matrix product: {peak:.0f} GFLOPS | {rate / peak:.0%} of it |")


def tile(options: Options, device: torch.device) -> None:
    texture = open_texture(options.model, options.device)
    alone = timed(lambda: texture.generate(SIDE, SIDE, detail=False), device)
    detailed = timed(lambda: texture.generate(SIDE, SIDE), device)
    print(f"| 1024² with detail | {detailed:.2f} s | network alone: {alone:.3f} s | {detailed / alone:.1f}× the time |")
    with tempfile.TemporaryDirectory() as scratch:
        shared = {"source": options.model, "device": options.device}
        colour = timed(lambda: run(GenerateRequest(output=Path(scratch, "tile.png"), seed=1, **shared)), device)
        five = timed(lambda: run(MaterialRequest(output=Path(scratch), **shared)), device)
    print(f"| Five maps on disk | {five:.2f} s | the base colour: {colour:.2f} s | {five / colour:.1f}× the time |")


def large(options: Options, device: torch.device) -> None:
    small, _ = command(options, "--size", 2048)
    for side in options.sides:
        seconds, peak = command(options, "--size", side)
        print(f"| {side}², cold | {seconds:.0f} s, {peak:.1f} GB | 2048²: {small:.1f} s | {seconds / small:.1f}× |")


def variants(options: Options, device: torch.device) -> None:
    (one, least), (many, most) = command(options), command(options, "--seeds", "1-64")
    each = (many - one) / 63
    print(f"| 64 variants, cold | {many:.0f} s, {most:.2f} GB | one: {one:.1f} s, {least:.2f} GB | {each:.2f} s each |")


def training(options: Options, device: torch.device) -> None:
    if not options.examples:
        raise SystemExit("The training rows need --examples.")

    def layouts(path: Path, **settings: object) -> tuple[float, float]:
        """Without detail and with it."""
        with tempfile.TemporaryDirectory() as scratch:
            model = Path(scratch, "model.safetensors")
            run(TrainRequest.checked(source=path, output=model, device=options.device, **settings))
            example = scorer.read(path)
            small = scorer.shrink(example, 1 / read_info(model).train_scale)
            plain, detailed = (
                scorer.score(against, [to_tensor(tile)[0] for tile in material(model, size=side, detail=detail)])
                for against, side, detail in ((small, 256, False), (example, SIDE, True))
            )
        return plain["layout"], detailed["layout"]

    detailed = []
    for path in options.examples:
        short, full = layouts(path, seconds=20), layouts(path, seconds=60)
        paper = layouts(path, seconds=600, network="pyramid", recipe="paper", descriptor="resnet18")
        print(f"| `layout` of {path.stem}, no detail, 20 s | {short[0]:.3f} | the paper's, 600 s: {paper[0]:.3f} | |")
        print(f"| The same with detail | {short[1]:.3f} | 60 s: {full[1]:.3f} | {short[1] / full[1] - 1:+.0%} |")
        detailed.append((short[1], full[1]))
    early, late = map(statistics.mean, zip(*detailed, strict=True))
    print(f"| The mean with detail | {early:.3f} | 60 s: {late:.3f} | {early / late - 1:+.0%} |")


def main() -> None:
    rows = {row.__name__: row for row in (network, tile, large, variants, training)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--only", nargs="+", choices=rows)
    parser.add_argument("--sides", type=int, nargs="+", default=[8192], help="the large sizes")
    parser.add_argument("--examples", type=Path, nargs="+")
    parser.add_argument("--device", default="auto")
    options = parser.parse_args()
    device = choose_device(options.device)
    print(f"{describe_device(device)}\n\n| Work | texcore | Beside | Ratio |\n|---|---|---|---|")
    for name in options.only or [name for name in rows if name != "training" or options.examples]:
        rows[name](options, device)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
