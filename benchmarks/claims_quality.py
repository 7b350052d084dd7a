"""The papers' claims about what is learnt. Each trains both sides of its comparison from the same seed."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from benchmarks.study import CPU, SIDE, Study
from texcore.compute.device import place, to_pixels
from texcore.jobs.inputs.models import open_texture
from texcore.networks.descriptor import PAPER_LAYERS
from texcore.networks.interfaces import Network
from texcore.networks.pretrained import load_descriptor
from texcore.networks.stylenet import StyleNet
from texcore.networks.v2 import TextureNetV2
from texcore.progress import Monitor
from texcore.settings import OptimizeSettings
from texcore.training.content import Content
from texcore.training.loop.steps import Budget, Recipe, train
from texcore.training.methods.gatys import GatysRecipe
from texcore.training.methods.gram_networks import STYLENET_PLANS, V2_PLANS
from texcore.training.recipes.picture import recoloured, white_noise
from texcore.training.recipes.style import StyleRecipe
from texcore.training.recipes.texture import TextureRecipe

DESCRIPTOR = "resnet18"


def losses_of(recipe: Recipe, steps: float) -> list[float]:
    """Train, and return each step's loss."""
    history: list[float] = []
    train(recipe, Budget(0, max(1, round(steps))), Monitor(), after_step=lambda run: history.append(run.loss))
    return history


def norms(study: Study, scale: float, painting: np.ndarray) -> dict[str, Any]:
    """Claim 2. Both norms see the same batches of four, and are then judged on the same fresh ones."""
    descriptor, content = load_descriptor(DESCRIPTOR, CPU), Content()
    plan, weights = STYLENET_PLANS["default"]
    figures, cells = {}, []
    for norm in ("instance", "batch"):
        torch.manual_seed(0)
        network = StyleNet(norm=norm)
        network.fit_colours(torch.tensor(painting.reshape(-1, 3)))
        recipe = StyleRecipe(
            place(network, CPU), descriptor, replace(plan, batch=4, side=96), weights, content, painting
        )
        history = losses_of(recipe, 200 * scale)
        recipe.network.load_state_dict((trained := recipe.snapshot()).state_dict())
        recipe.network.eval()
        torch.manual_seed(2**31)
        with torch.no_grad():
            fresh = float(np.mean([recipe.loss() for _ in range(max(1, round(12 * scale)))]))
        quarters = [round(float(part.mean()), 4) for part in np.array_split(history, min(4, len(history)))]
        figures[norm] = {"steps": len(history), "training_loss_by_quarter": quarters, "fresh_loss": round(fresh, 4)}
        cells.append((f"{norm} norm: {fresh:.3f}", recipe.preview(trained)))
    study.sheet("claim-norms", [cells])
    return figures


def variety(samples: Tensor) -> float:
    """The spread between samples over the spread of all pixels: 0 for one picture, 1 for unrelated ones."""
    return round(float((samples.var(0).mean() / samples.var((0, 2, 3)).mean()).sqrt()), 3)


@torch.no_grad()
def _samples(network: Network, side: int) -> Tensor:
    torch.manual_seed(1)
    return network(network.random_noise(8, side, side)).clamp(0, 1)


def diversity(study: Study, scale: float) -> dict[str, Any]:
    """Claim 3. As in the paper, one vector makes each sample. The sheet shows each sample tiled 2×2."""
    descriptor, plan = load_descriptor(DESCRIPTOR, CPU), replace(V2_PLANS["default"], side=64, batch=4, grain=0)
    figures: dict[str, Any] = {}
    rows = []
    for weight in (0.0, plan.diversity):
        torch.manual_seed(0)
        network = TextureNetV2()
        network.fit_colours(torch.tensor(study.example.reshape(-1, 3)))
        recipe = TextureRecipe(place(network, CPU), descriptor, replace(plan, diversity=weight), study.example)
        steps = len(losses_of(recipe, 400 * scale))
        samples = _samples(recipe.snapshot(), plan.side)
        distance = study.distance(to_pixels(samples.tile(4, 4)))
        figures[f"weight {weight:g}"] = {"steps": steps, "variety": variety(samples), "layout": distance}
        rows.append([(f"diversity {weight:g}", to_pixels(one.tile(2, 2))) for one in samples[:4].split(1)])
    if (study.folder / "v2.safetensors").exists():
        figures["default recipe"] = {"variety": variety(_samples(study.model("v2").network, 128))}
    study.sheet("claim-diversity", rows)
    return figures


def depth(study: Study, scale: float) -> dict[str, Any]:
    """Claim 4. From white noise, all structure comes from the layers. The deep scores tell of large structure."""
    figures, cells = {}, []
    for count, pretrained in [*((count, True) for count in range(1, 6)), (5, False)]:
        torch.manual_seed(0)
        descriptor = load_descriptor(DESCRIPTOR, CPU, pretrained=pretrained)
        settings = OptimizeSettings(layers=list(PAPER_LAYERS[:count]))
        start = recoloured(white_noise((160, 160)), torch.tensor(study.example.reshape(-1, 3)))
        recipe = GatysRecipe(descriptor, settings, study.example, None, start)
        steps, picture = len(losses_of(recipe, 110 * scale)), recipe.picture()
        name = f"up to {PAPER_LAYERS[count - 1]}" if pretrained else "random weights"
        by_layer = study.layer_distances(picture)
        figures[name] = {"steps": steps, "layout": round(float(np.mean(by_layer)), 3), "by_layer": by_layer}
        cells.append((f"{name}: {np.mean(by_layer):.3f}", picture))
    study.sheet("claim-depth", [cells[:3], cells[3:]])
    return figures


def ablation(study: Study, scale: float) -> dict[str, Any]:
    """Ulyanov 2016, figure 8: the pyramid with noise at one scale only. The figure is each picture's contrast."""
    texture, levels = open_texture(study.model_path("pyramid")), study.model("pyramid").network.levels
    choices = {"all scales": None} | {f"1/{level.stride} only": index for index, level in enumerate(levels)}
    cells = [(name, texture.generate(SIDE, SIDE, detail=False, only_level=index)) for name, index in choices.items()]
    study.sheet("ablation", [cells[:3], cells[3:]])
    return {name: round(float(pixels.std((0, 1)).mean()), 4) for name, pixels in cells}
