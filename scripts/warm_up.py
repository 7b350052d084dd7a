"""Do once what every test process would otherwise do for itself: compile the sources and the kernels."""

import compileall
import tempfile
from contextlib import suppress
from pathlib import Path

import torch

from scripts.environments import ROOT
from texcore.errors import DownloadError
from texcore.jobs.tasks.checks import products
from texcore.networks.pretrained import load_descriptor


def main() -> None:
    for folder in ("texcore", "server"):  # Python leaves this out under PYTHONDONTWRITEBYTECODE.
        compileall.compile_dir(ROOT / folder, quiet=2)
    with suppress(DownloadError):  # The tests that train will say so.
        load_descriptor("resnet18", torch.device("cpu"))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        products.careless_photo()
        products.draft(Path(scratch), "cpu")
        products.painted_frame(Path(scratch), "cpu")


if __name__ == "__main__":
    main()
