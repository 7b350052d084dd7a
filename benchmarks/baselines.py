"""Other tools' tiles of a photo."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

_GMIC = {"matchpatch": "srand {seed} syntexturize_matchpatch {side},{side}", "frame": "frame_seamless 32"}
BASELINES = (*_GMIC, "img2texture")


def baseline_tile(name: str, photo: Path, side: int, seed: int = 1) -> np.ndarray:
    """Float (H, W, 3). Only matchpatch can make a tile of `side`: the others blend the photo's edges."""
    if name == "img2texture":
        from img2texture import image_to_seamless

        return np.asarray(image_to_seamless(Image.open(photo).convert("RGB")), np.float32) / 255
    with tempfile.TemporaryDirectory() as folder:  # G'MIC would read commands into a file's name.
        own = Path(shutil.copyfile(photo, Path(folder, f"photo{photo.suffix}"))).name
        steps = _GMIC[name].format(side=side, seed=seed).split()
        subprocess.run(["gmic", "-v", "-1", own, *steps, "cut", "0,255", "o", "tile.png"], cwd=folder, check=True)
        return np.asarray(Image.open(Path(folder, "tile.png")).convert("RGB"), np.float32) / 255
