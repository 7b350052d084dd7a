"""Compare the normals derived from a colour map with the real ones of map sets.

python -m benchmarks.normals FOLDER_OF_MAP_SETS
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage

from texcore.errors import TexcoreError
from texcore.images.colour import luminance
from texcore.images.example import Example
from texcore.materials.maps.derive import complete
from texcore.materials.maps.surface import normals_of_slopes
from texcore.materials.source import is_map_set, load_example
from texcore.progress import Monitor
from texcore.settings import MapSettings, PhotoSettings

COLUMNS = ("Flat", "Sobel", "Ours", "Sobel, as steep as ours", "Ours, best of both inversions")


def degrees_between(one: np.ndarray, other: np.ndarray) -> float:
    cosines = ((one * 2.0 - 1) * (other * 2.0 - 1)).sum(-1)
    return float(np.degrees(np.arccos(cosines.clip(-1, 1))).mean())


def errors(example: Example) -> list[float]:
    """The mean angular error for each of COLUMNS."""
    real = example.maps["normal"]
    photo = Example({"basecolor": example.colour}, {"basecolor": 8})
    ours, inverted = (complete(photo, MapSettings(invert_height=flip)).maps["normal"] for flip in (False, True))
    grey = luminance(example.colour)
    right, up = ndimage.sobel(grey, 1), -ndimage.sobel(grey, 0)
    # Weaker normals lie nearer to flat ones, so a second Sobel column takes strength out of the comparison.
    steepness = (np.hypot(ours[..., 0] - 0.5, ours[..., 1] - 0.5) / (ours[..., 2] - 0.5)).mean()
    gain = steepness / (np.hypot(right, up).mean() + 1e-9)
    guesses = [np.array([0.5, 0.5, 1]), normals_of_slopes(right, up), ours, normals_of_slopes(right * gain, up * gain)]
    angles = [degrees_between(real, guess) for guess in guesses]
    return [*angles, min(angles[2], degrees_between(real, inverted))]


def main() -> None:
    parser = argparse.ArgumentParser(description="Mean angular error of derived normals, in degrees.")
    parser.add_argument("folder", type=Path, help="a folder of map sets that have normal maps, or one such set")
    folder = parser.parse_args().folder
    rows = {}
    try:
        for path in filter(is_map_set, [folder, *sorted(folder.iterdir())]):
            example = load_example(path, PhotoSettings(), Monitor())
            if "normal" in example.maps:
                rows[path.name] = errors(example)
    except (TexcoreError, OSError) as error:
        parser.error(str(error))
    if not rows:
        parser.error(f"{folder} holds no map set with a normal map")
    print(f"| Map set | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 1)}|")
    for name, row in [*rows.items(), ("Mean", np.mean(list(rows.values()), 0))]:
        print(f"| {name} | {' | '.join(f'{angle:.1f}°' for angle in row)} |")


if __name__ == "__main__":
    main()
