"""Score a stylized picture against its painting and its photo, independently of the product.

    python -m benchmarks.scorers.style PAINTING PHOTO RESULT

strokes   how far the result's marks are from the painting's, and the painting's from the result's: the mean
          cosine distance to the nearest VGG-16 feature (relu2_1 to relu4_1), both ways. Lower is better
hatching  how much more the fine detail leans one way across the whole picture than in the painting or the photo.
          A uniform hatch or emboss raises it. Lower is better
legible   correlation of the result's tones with the photo's, at an eighth of the size. Higher is better
edges     the same for where the edges are, at a quarter of the size. Higher is better

Pictures are compared 768 px wide, and the painting at whichever of three sizes suits the result best.
No figure replaces looking. Needs what tiles.py needs.
"""

import json
import sys

import numpy as np
import torch
import torch.nn.functional as F

from benchmarks.scorers.tiles import TAPS, read, shrink, vgg16


def fitted(image: torch.Tensor, longer: int) -> torch.Tensor:
    return shrink(image, max(image.shape[1:]) / longer)


def marks(image: torch.Tensor, most: int = 4000) -> list[torch.Tensor]:
    mean, std = torch.tensor([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])[..., None, None]
    x, found = ((image - mean) / std)[None], []
    for i, (weight, bias) in enumerate(vgg16()[: TAPS[3] + 1]):
        x = F.conv2d(F.max_pool2d(x, 2) if i in TAPS[1:] else x, weight, bias, padding=1).relu_()
        if i in TAPS[1:4]:
            rows = x[0, :, 2:-2, 2:-2].flatten(1).T
            found.append(rows[torch.randperm(len(rows), generator=torch.Generator().manual_seed(0))[:most]])
    return found


def strokes(result: list[torch.Tensor], painting: list[torch.Tensor]) -> float:
    distances = []
    for ours, theirs in zip(result, painting, strict=True):
        centre = theirs.mean(0)
        apart = 1 - F.normalize(ours - centre) @ F.normalize(theirs - centre).T
        distances.append((apart.amin(0).mean() + apart.amin(1).mean()) / 2)
    return float(np.mean(distances))


def slopes(image: torch.Tensor) -> torch.Tensor:
    grey = image.mean(0)
    return torch.complex(grey[1:-1, 2:] - grey[1:-1, :-2], grey[2:, 1:-1] - grey[:-2, 1:-1])


def lean(image: torch.Tensor) -> torch.Tensor:
    """The mean direction of the slopes, as a doubled angle. Strong edges count little more than faint marks."""
    slope = slopes(image)
    return (slope.square() / (slope.abs().square() + 0.02**2)).mean()


def correlation(a: torch.Tensor, b: torch.Tensor) -> float:
    return float(np.corrcoef(a.flatten(), b.flatten())[0, 1])


@torch.inference_mode()
def score(painting: torch.Tensor, photo: torch.Tensor, result: torch.Tensor) -> dict[str, float]:
    result = fitted(result, 768)
    photo = F.interpolate(photo[None], result.shape[1:], mode="bicubic", antialias=True)[0]
    ours = marks(result)
    figures = {
        "strokes": min(strokes(ours, marks(fitted(painting, side))) for side in (384, 544, 768)),
        "hatching": min(
            float((lean(result) - share * lean(fitted(painting, 768)) - rest * lean(photo)).abs())
            for share in (0, 0.5, 1)
            for rest in (0, 0.5, 1)
        ),
        "legible": correlation(*(shrink(x, 8).mean(0) for x in (photo, result))),
        "edges": correlation(*(slopes(shrink(x, 4)).abs() for x in (photo, result))),
    }
    return {name: round(value, 3) for name, value in figures.items()}


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    print(json.dumps(score(*map(read, sys.argv[1:]))))
