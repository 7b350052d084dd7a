"""What spares a second try its training: a hidden file beside the model, and the list of models already finished."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import asdict
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from texcore.errors import GPU_FAULTS, OutputError
from texcore.files import write_bytes
from texcore.training.loop.steps import Recipe, Run


class Checkpoint:
    def __init__(self, model_path: Path, identity: bytes) -> None:
        """`identity` is all that defines the run. Another run's checkpoint is never resumed."""
        self.identity = hashlib.sha256(identity).hexdigest()
        self.path = model_path.with_name(f".{model_path.stem[:100]}.checkpoint")
        self._interval, self._saved_at = float(os.environ.get("TEXCORE_CHECKPOINT_SECONDS", 10)), 0.0

    def save_if_due(self, recipe: Recipe, run: Run) -> None:
        if run.seconds - self._saved_at >= self._interval:
            self._saved_at = run.seconds
            with suppress(OutputError):  # If the disk stays full, saving the result will say so.
                self.save(recipe, run)

    def save(self, recipe: Recipe, run: Run) -> None:
        tensors = {f"state.{name}": value for name, value in recipe.state.state_dict().items()}
        for number, optimiser in enumerate(recipe.optimisers):
            for index, values in optimiser.state_dict()["state"].items():
                tensors |= {f"{number}.{index}.{key}": v for key, v in values.items() if isinstance(v, torch.Tensor)}
        plain = {name: value.detach().cpu().contiguous().clone() for name, value in tensors.items()}
        write_bytes(self.path, save(plain, {"identity": self.identity, "run": json.dumps(asdict(run))}))

    @contextmanager
    def saved_on_fault(self, recipe: Recipe, run: Run) -> Iterator[None]:
        """If the block fails for its device, keep the newest state. Where that cannot be read, the last one stays."""
        try:
            yield
        except GPU_FAULTS:
            with suppress(*GPU_FAULTS, OutputError):
                if run.steps:
                    self.save(recipe, run)
            raise

    def resume(self, recipe: Recipe) -> Run | None:
        """Put `recipe` back as it was saved. None if there is no checkpoint of this run."""
        try:
            with safe_open(self.path, "pt") as file:
                metadata = file.metadata() or {}
                if metadata.get("identity") != self.identity:
                    return None
                tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        except (OSError, SafetensorError):
            return None
        state = {name.removeprefix("state."): value for name, value in tensors.items() if name.startswith("state.")}
        shapes = {name: value.shape for name, value in recipe.state.state_dict().items()}
        if shapes != {name: value.shape for name, value in state.items()}:
            return None
        recipe.state.load_state_dict(state)
        for number, optimiser in enumerate(recipe.optimisers):
            parameters = [parameter for group in optimiser.param_groups for parameter in group["params"]]
            saved = optimiser.state_dict()
            for name, value in tensors.items():
                if name.startswith(f"{number}."):
                    _, index, key = name.split(".", 2)
                    like = parameters[int(index)]
                    # Fused optimisers walk memory in order, so a moment needs its parameter's layout.
                    laid = torch.empty_like(like).copy_(value) if value.shape == like.shape else value
                    saved["state"].setdefault(int(index), {})[key] = laid
            optimiser.load_state_dict(saved)
        run = Run(**json.loads(metadata["run"]))
        self._saved_at = run.seconds
        return run

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()


_paths: ContextVar[set[Path]] = ContextVar("finished models")


@contextmanager
def training_once() -> Iterator[None]:
    """Within the block, a model that has been finished is opened, and not trained again."""
    token = _paths.set(set())
    try:
        yield
    finally:
        _paths.reset(token)


def finished_models() -> set[Path]:
    """Outside `training_once`, nothing is remembered."""
    return _paths.get(set())
