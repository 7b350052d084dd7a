import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import texcore
from tests.synthesis.pictures import gravel, seam
from texcore import GenerateRequest, MaterialRequest, Monitor, TrainRequest, run
from texcore.errors import InputError
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.materials.mixing import side_by_side
from texcore.networks.model_info import read_info
from texcore.progress import TRAINING


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Red tiles whose joints only the height shows, and green metal."""
    folder, (y, x) = tmp_path_factory.mktemp("sources"), np.indices((96, 96))
    grain = gravel(96)[..., 1]
    heights = gaussian_filter(np.where((y % 24 < 5) | (x % 24 < 5), 0.2, 0.8), 1), grain
    for name, colour, height, roughness in zip("ab", np.eye(3), heights, (0.3, 0.9), strict=False):
        write_image(folder / name / "color.png", 0.5 * colour + 0.3 * grain[..., None])
        write_image(folder / name / "height.png", height, 16, "data")
        write_image(folder / name / "roughness.png", roughness + 0.05 * grain, 8, "data")
    write_image(folder / "b" / "metallic.png", np.ones((96, 96)), 8, "data")
    return folder / "a", folder / "b"


@pytest.fixture(scope="module")
def made(sources, tmp_path_factory):
    output = tmp_path_factory.mktemp("mix")
    return run(MaterialRequest(source=sources[0], mix=sources[1], output=output, size=192, steps=2, mix_layers=True))


def read(paths):
    return {name: read_image(path, "data").pixels for name, path in paths.items()}


def green(colour):
    return colour[..., 1] > colour[..., 0]


def test_all_maps_mix_along_one_sharp_border_that_follows_the_relief(made):
    variant = made.variants[0]
    maps, first, second = read(variant.maps), read(variant.layers.first), read(variant.layers.second)
    covered, joints = green(maps["basecolor"]), first["height"][..., 0] < 0.4
    assert covered[joints].mean() > covered[~joints].mean() + 0.3
    for name in "basecolor", "roughness":
        own = np.where(covered[..., None], second[name], first[name])
        assert (np.abs(maps[name] - own).max(2) < 0.01).mean() > 0.98
    assert ((maps["metallic"][..., 0] > 0.5) == covered).mean() > 0.99
    assert ((read_image(variant.layers.cover, "data").pixels[..., 0] < 0.5) == covered).mean() > 0.99
    assert all(seam(pixels) < 1.35 for pixels in maps.values())


def test_the_amount_is_the_share_that_is_covered_and_needs_no_training(made):
    texture, before = texcore.load(made.model), np.zeros((192, 192), bool)
    assert np.abs(texture.generate(192, 192, 1) - read(made.variants[0].maps)["basecolor"]).max() < 0.51 / 255
    for amount in 0, 0.2, 0.7, 1:
        covered = green(texture.generate(192, 192, 1, mix_amount=amount))
        assert covered.mean() == pytest.approx(amount, abs=0.05 if 0 < amount < 1 else 0)
        assert covered[before].all()
        before = covered


def test_inside_its_part_of_a_mask_each_source_is_itself(made, tmp_path):
    write_image(tmp_path / "mask.png", np.repeat([[0.0, 1.0]], 32, 1).repeat(64, 0))
    stages = []
    request = MaterialRequest(source=made.model, output=tmp_path, size=192, mix_mask=tmp_path / "mask.png")
    maps, layers = (
        read(run(request, Monitor(lambda p: stages.append(p.stage))).variants[0].maps),
        made.variants[0].layers,
    )
    assert TRAINING not in stages
    for own, part in (layers.first, np.s_[:, 12:84]), (layers.second, np.s_[:, 108:180]):
        for name, pixels in read(own).items():
            assert np.abs(maps[name][part] - pixels[part]).max() < 1.1 / 255, name
    assert seam(maps["basecolor"]) < 1.35


def test_one_network_draws_both_sources_and_can_be_trained_further(made, tmp_path):
    more = run(TrainRequest(source=made.model, output=tmp_path / "more.safetensors", steps=2))
    assert read_info(more.model).second and more.steps == 4
    texture = texcore.load(more.model)
    first, second = (trained.windowed.network.definition for trained in texture.networks)
    assert first.stages[2].convs[0].state.weight is second.stages[2].convs[0].state.weight
    for chosen in {"detail": False}, {"variation": "invent"}:
        assert [green(texture.generate(64, 64, mix_amount=n, **chosen)).mean().round(1) for n in (0, 1)] == [0, 1]


def test_variants_of_a_mix_can_share_their_borders(made):
    a, b = (texcore.load(made.model).generate(192, 192, seed, share_borders=True) for seed in (1, 2))
    assert np.array_equal(a[[0, -1]], b[[0, -1]]) and np.array_equal(a[:, [0, -1]], b[:, [0, -1]])
    assert (green(a) != green(b)).mean() > 0.1


def test_what_cannot_be_mixed_is_refused_before_any_training(made, sources, tmp_path):
    broken, stages = tmp_path / "broken.png", []
    broken.write_bytes(b"not a picture")
    for wrong, message in (
        ({"mix": tmp_path / "none"}, "no second source"),
        ({"mix": broken}, "broken.png"),
        ({"mix": sources[1], "mix_mask": broken}, "broken.png"),
        ({"mix": sources[1], "sketch": broken}, "broken.png"),
        ({"mix": sources[1], "network": "pyramid"}, "Choose funnel"),
        ({"mix": sources[1], "source": made.model}, "sources are fixed"),
        ({"mix": sources[1], "model": sources[1] / "color.png"}, "would replace"),
        ({"mix_mask": sources[1] / "color.png"}, "needs a second source"),
    ):
        with pytest.raises(InputError, match=message):
            request = MaterialRequest(**{"source": sources[0], "output": tmp_path / "out", "size": 32} | wrong)
            run(request, Monitor(lambda progress: stages.append(progress.stage)))
    assert TRAINING not in stages
    with pytest.raises(InputError, match="broken"):
        run(GenerateRequest(source=made.model, output=tmp_path / "a.png", mix_mask=broken))


def test_bands_of_other_heights_are_paired_row_for_row():
    def bands(*cuts):
        return ({"basecolor": part} for part in np.split(np.arange(20), cuts))

    pairs = [(a["basecolor"], b["basecolor"]) for a, b in side_by_side(bands(3, 11), bands(5, 11, 12))]
    assert all(np.array_equal(a, b) for a, b in pairs) and sum(len(a) for a, _ in pairs) == 20
