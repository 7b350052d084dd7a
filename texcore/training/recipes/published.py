"""The published hyperparameters of the networks that train on the Gram loss."""

from dataclasses import replace

from texcore.networks.descriptor import PAPER_LAYERS
from texcore.training.losses import terms
from texcore.training.recipes.texture import Plan


def _published_decay(index: int, done: float) -> float:
    """A factor of 0.7 at step 1000 of 2000, and again every 200."""
    return 0.7 ** max(0, int(done * 10 + 1e-9) - 4)


ULYANOV_2016 = Plan(
    side=256,
    batch=16,
    rate=0.1,
    schedule=_published_decay,
    betas=(0.9, 0.999),
    clip=None,
    texture_loss=terms.squared_gram_loss,
    layers=PAPER_LAYERS,
    colour=0.0,
    averaging=0.0,
    steps=2000,
    grows=False,
)

ULYANOV_2017 = replace(ULYANOV_2016, batch=8, rate=1e-3, diversity=10.0, normalise_gradients=True)
"""The diversity weight is the paper's T·λ, with λ = 1 and T = 10. It gives no batch, rate or number of steps."""
