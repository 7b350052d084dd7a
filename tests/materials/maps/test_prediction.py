import numpy as np
import pytest
import torch

from tests.materials.maps.walls import cobbles, photographed
from tests.materials.surfaces import correlation
from texcore.compute.filtering import resize
from texcore.errors import Cancelled, ModelError
from texcore.materials.maps.prediction import predict_surface
from texcore.networks.maps.windows import WEIGHTS, MapNetworks, WindowedPicture, map_networks
from texcore.networks.ops import read_weights
from texcore.networks.trainable import Trainable

CPU = torch.device("cpu")
HEIGHT, COLOUR = cobbles((203, 250))
PHOTO = photographed(HEIGHT, COLOUR)


@pytest.mark.parametrize("wraps", [(False, False), (True, False)])
def test_windows_leave_no_edges(wraps):
    whole, cut = (WindowedPicture(map_networks(), PHOTO, wraps, window) for window in (1024, 128))
    assert (len(whole.windows), len(cut.windows)) == (1, 4)
    cut.tone, cut.summary, cut.sun = whole.tone, whole.summary, whole.sun
    for one, other in zip(*(picture.planes(lambda share: None) for picture in (whole, cut)), strict=True):
        assert np.abs(one - other).max() < 0.25 * one.std()


@pytest.mark.parametrize(("photo", "window"), [(PHOTO, 1024), (PHOTO, 128), (PHOTO[:16, :40], 1024)])
@pytest.mark.parametrize("as_in_training", [False, True])
def test_numpy_reads_what_pytorch_does(photo, window, as_in_training):
    networks = map_networks(CPU)
    if as_in_training:
        module = Trainable(networks := MapNetworks()).eval().requires_grad_(False)
        module.load_state_dict({name: torch.tensor(value) for name, value in read_weights(WEIGHTS).items()})
    ours, trained = (WindowedPicture(n, photo, (True, False), window) for n in (map_networks(), networks))
    assert ours.sun == pytest.approx(trained.sun.numpy(), abs=1e-3)
    assert ours.summary == pytest.approx(trained.summary.numpy(), abs=1e-3)
    for one, other in zip(*(picture.planes(lambda share: None) for picture in (ours, trained)), strict=True):
        assert np.abs(one - other).max() < 0.005 * other.std()


@pytest.mark.parametrize("axis", [0, 1])
def test_the_maps_wrap_where_the_picture_does(axis):
    def seam(wrap):
        height = predict_surface(PHOTO, wrap=wrap).height(wrap)
        steps = np.abs(height - np.roll(height, 1, axis)).mean(1 - axis)
        return steps[0] / steps[1:].max()

    assert seam((axis == 0, axis == 1)) < 1 < seam((axis == 1, axis == 0))


def test_a_large_photo_keeps_its_large_shapes_and_reports_progress():
    shares, size = [], (900, 730)
    surface = predict_surface(resize(PHOTO, size), report=shares.append)
    assert correlation(surface.height(), resize(HEIGHT, size)) > 0.6
    assert len(shares) > 1 and shares == sorted(shares) and shares[-1] < 1


def test_it_can_be_cancelled():
    def cancel(share):
        raise Cancelled("Cancelled.")

    with pytest.raises(Cancelled):
        predict_surface(PHOTO[1:], report=cancel)


def test_the_sun_turns_with_the_picture():
    square = PHOTO[:192, :192]
    (x, y), turned = (
        WindowedPicture(map_networks(), p, (False, False)).sun[0].tolist() for p in (square, np.rot90(square))
    )
    assert y - x > 0.2 and turned == pytest.approx([-y, x], abs=1e-3)


def test_the_weights_are_small_and_damage_is_named(tmp_path):
    assert WEIGHTS.stat().st_size <= 15_000_000
    (cut := tmp_path / "maps.safetensors").write_bytes(WEIGHTS.read_bytes()[:5000])
    for path in (cut, tmp_path / "absent"):
        with pytest.raises(ModelError, match="Install texcore again"):
            read_weights(path)
