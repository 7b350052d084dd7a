"""Styles with random weights. They paint strong, noisy patterns, which makes flicker, seams and fringes show."""

import torch

from texcore.compute.device import place
from texcore.networks.model_file import Model, ModelInfo, save_model
from texcore.networks.stylenet import StyleNet

SMALL = {"stroke_size": 6}
"""A canvas of about 120×120, which keeps tests quick."""


def untrained(seed=0, **config):
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = StyleNet(**{"widths": (8, 16, 16), "blocks": 1} | config)
    return Model(ModelInfo(kind="style", network="stylenet"), place(network.eval(), torch.device("cpu")))


def untrained_file(path, seed=0):
    save_model(path, untrained(seed))
    return str(path)
