"""Every setting, once: its type, default, range and help. The library, command line, server and panel share them."""

from texcore.settings.base import AnyCase, DeviceSettings, Seed, Seeds, Settings, Size, Words, describe
from texcore.settings.export import ExportSettings
from texcore.settings.maps import MapSettings
from texcore.settings.painting import PaintSettings, ShotSettings, ViewSettings
from texcore.settings.photos import PhotoSettings
from texcore.settings.sets import SetSettings
from texcore.settings.tiles import PictureSettings, TileSettings
from texcore.settings.training import (
    BudgetSettings,
    NetworkSettings,
    OptimizeSettings,
    StyleTrainSettings,
    TrainSettings,
)

__all__ = [
    "AnyCase",
    "BudgetSettings",
    "DeviceSettings",
    "ExportSettings",
    "MapSettings",
    "NetworkSettings",
    "OptimizeSettings",
    "PaintSettings",
    "PhotoSettings",
    "PictureSettings",
    "Seed",
    "Seeds",
    "SetSettings",
    "Settings",
    "ShotSettings",
    "Size",
    "StyleTrainSettings",
    "TileSettings",
    "TrainSettings",
    "ViewSettings",
    "Words",
    "describe",
]
