"""The networks that a model file may name. They are imported on demand, and nothing else is ever imported."""

from importlib import import_module

from texcore.networks.interfaces import Network

NETWORKS = {
    ("texture", "funnel"): ("funnel", "Funnel"),
    ("texture", "pyramid"): ("pyramid", "Pyramid"),
    ("texture", "v2"): ("v2", "TextureNetV2"),
    ("texture", "mgan"): ("mgan", "MganGenerator"),
    ("style", "stylenet"): ("stylenet", "StyleNet"),
    ("style", "pyramid"): ("pyramid", "PyramidStylizer"),
    ("style", "mgan"): ("mgan", "MganStylizer"),
    ("discriminator", "patches"): ("discriminator", "PatchDiscriminator"),
}


def network_class(kind: str, name: str) -> type[Network]:
    """Raises KeyError for a network that this version does not have."""
    module, attribute = NETWORKS[kind, name]
    return getattr(import_module(f"texcore.networks.{module}"), attribute)
