"""The papers' networks against what their texts state, and against what synthesis assumes of any network."""

import copy
from functools import cache

import pytest
import torch
from torch import nn

from texcore.errors import ModelError
from texcore.methods import network_class
from texcore.networks.descriptor import VGG, ResNet18
from texcore.networks.discriminator import PatchDiscriminator, pad_for_patches
from texcore.networks.layers import Doubling, Palette
from texcore.networks.mgan import LEVELS, MganGenerator, octave, perlin
from texcore.networks.model_file import Model, ModelInfo, load_model, save_model
from texcore.networks.pretrained import load_descriptor
from texcore.networks.pyramid import Pyramid, PyramidStylizer
from texcore.networks.v2 import TextureNetV2

CPU = torch.device("cpu")
GENERATORS = [("texture", name) for name in ("pyramid", "v2", "mgan")]
STYLIZERS = [("style", name) for name in ("pyramid", "mgan")]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@cache
def descriptor(name):
    return load_descriptor(name, CPU, pretrained=name == "resnet18")


def build(kind, name, encoder="resnet18", **config):
    if name == "mgan":
        config["channels"] = descriptor(encoder).layers["relu4_1"].channels
    network = network_class(kind, name)(**config)
    if network.needs_descriptor:
        network.attach(descriptor(encoder))
    return network.eval()


def run(kind, network, noise, content=None):
    return network(noise) if kind == "texture" else network(content, noise, wrap=True)


def modules(network, kind):
    return [module for module in network.modules() if isinstance(module, kind)]


def test_the_pyramid_has_five_scales_from_8_to_40_channels_and_about_65k_parameters():
    network = Pyramid()
    assert [level.stride for level in network.levels] == [16, 8, 4, 2, 1]
    *inner, last = modules(network, nn.Conv2d)
    assert sorted({conv.out_channels for conv in inner}) == [8, 16, 24, 32, 40]
    assert [conv.kernel_size[0] for conv in inner] == [3, 3, 1] * 9
    assert (last.out_channels, last.kernel_size) == (3, (1, 1))
    # One norm after each convolution, and two before each of the four concatenations.
    assert len(modules(network, nn.BatchNorm2d)) == len(inner) + 2 * 4
    assert sum(parameter.numel() for parameter in network.parameters()) == pytest.approx(65_000, rel=0.1)


def test_the_pyramid_stylizer_takes_the_picture_at_each_of_six_scales():
    network, seen = PyramidStylizer().eval(), []
    for branch in network.trunk.branches:
        branch.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    content = torch.rand(1, 3, 64, 32)
    assert network(content, network.random_noise(1, 64, 32)).shape == content.shape
    assert [tuple(x.shape[2:]) for x in seen] == [(2, 1), (4, 2), (8, 4), (16, 8), (32, 16), (64, 32)]
    assert all(float(x[:, :3].mean()) == pytest.approx(float(4 * content.mean() - 2), abs=1e-4) for x in seen)


@pytest.mark.parametrize(("kind", "name"), STYLIZERS)
def test_the_noise_scale_is_a_control_at_test_time(kind, name):
    network, content = build(kind, name), torch.rand(1, 3, 64, 64)
    noise = network.random_noise(1, 64, 64)
    none, little, much = (network(content, [k * z for z in noise]) for k in (0, 0.1, 3))
    assert 0 < (little - none).norm() < (much - none).norm()


def test_instance_norm_ignores_the_other_pictures_and_takes_a_picture_of_one_stride():
    network, pictures = PyramidStylizer(norm="instance").train(), torch.rand(2, 3, 128, 128)
    noise = network.random_noise(2, 128, 128)
    alone = network(pictures[:1], [z[:1] for z in noise])
    torch.testing.assert_close(network(pictures, noise)[:1], alone, atol=5e-3, rtol=0)
    assert network(pictures[:1, :, :32, :32], network.random_noise(1, 32, 32)).isfinite().all()


def test_v2_turns_each_256_vector_into_4x4_with_two_linear_layers_and_doubles_it():
    network, seen = TextureNetV2().eval(), []
    network.body.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0].shape[2:]))
    assert network([torch.randn(1, 256, 1, 1)]).shape == (1, 3, 64, 64)
    assert seen == [(4, 4)]
    assert (len(modules(network, nn.Linear)), len(modules(network, Doubling))) == (2, 4)


def test_doubling_is_a_transposed_convolution_on_a_torus():
    layer, x = Doubling(2, 3), torch.randn(1, 2, 3, 4)
    nn.init.normal_(layer.weight)
    repeated = nn.functional.conv_transpose2d(x.tile(3, 3), layer.weight, stride=2, padding=1)
    torch.testing.assert_close(layer(x), repeated[..., 6:12, 8:16])


def test_a_fitted_palette_turns_white_noise_into_the_colours_it_was_given():
    colours = torch.rand(4000, 3) @ torch.tensor([[0.5, 0.2, 0], [0, 0.3, 0.1], [0.1, 0, 0.05]])
    palette = Palette()
    palette.fit(colours)
    drawn = palette(torch.randn(1, 3, 200, 200))[0].flatten(1)
    torch.testing.assert_close(drawn.mean(1), colours.mean(0), atol=3e-3, rtol=0)
    torch.testing.assert_close(drawn.cov(), colours.T.cov(), atol=1e-3, rtol=0)


@pytest.mark.parametrize(("kind", "name"), GENERATORS + STYLIZERS)
@torch.no_grad()
def test_it_has_no_edge(kind, name):
    """Shifting the inputs round the torus shifts the picture, so its edges are like any other rows."""
    network = build(kind, name)
    step = network.stride
    noise, content = network.random_noise(1, 2 * step, 3 * step), torch.rand(1, 3, 2 * step, 3 * step)
    shifted = [z.roll((step // level.stride,) * 2, (2, 3)) for z, level in zip(noise, network.levels, strict=True)]
    picture = run(kind, network, noise, content)
    assert picture.shape == content.shape
    moved = run(kind, network, shifted, content.roll((step, step), (2, 3)))
    assert (moved - picture.roll((step, step), (2, 3))).abs().max() < 0.01 * picture.std((2, 3)).mean()


@pytest.mark.parametrize(
    ("name", "config"),
    [("pyramid", {}), ("v2", {}), ("v2", {"norm": "instance"}), ("mgan", {}), ("mgan", {"encoder": "vgg19"})],
)
@pytest.mark.parametrize("axis", [2, 3])
def test_the_halo_is_the_least_multiple_of_the_stride_that_holds_all_that_matters(name, config, axis):
    network = build("texture", name, **config)
    step, halo = network.stride, network.halo
    sides = [step, step]
    sides[axis - 2] = 2 * halo + 3 * step
    noise = [z.requires_grad_() for z in network.random_noise(1, *sides)]
    start = halo + step
    window = network(noise).narrow(axis, start, step)
    (window * torch.randn_like(window)).sum().backward()
    reach = 0
    for z, level in zip(noise, network.levels, strict=True):
        used = z.grad.abs().sum((0, 1, 5 - axis)).nonzero() * level.stride
        reach = max(reach, start - int(used.min()), int(used.max()) + level.stride - start - step)
    assert halo - step < reach <= halo


@pytest.mark.parametrize(("kind", "name"), GENERATORS + STYLIZERS)
@pytest.mark.parametrize("norm", ["batch", "instance"])
def test_no_tensor_is_left_on_the_cpu(kind, name, norm):
    with torch.device("meta"):
        network, content = network_class(kind, name)(norm=norm), torch.rand(2, 3, 64, 64)
        if network.needs_descriptor:
            network.attach(ResNet18())
    run(kind, network, network.random_noise(2, 64, 64), content).sum().backward()
    assert all(parameter.grad.is_meta for parameter in network.parameters())


@pytest.mark.parametrize(("kind", "name"), GENERATORS + STYLIZERS)
def test_a_model_file_gives_the_same_picture(kind, name, tmp_path):
    network, content = build(kind, name, norm="batch"), torch.rand(1, 3, 64, 64)
    noise = network.random_noise(1, 64, 64)
    run(kind, network.train(), noise, content)  # Moves the stored statistics from where they start.
    save_model(tmp_path / "m.safetensors", Model(ModelInfo(kind=kind, network=name), network.eval()))
    loaded = load_model(tmp_path / "m.safetensors", CPU).network
    torch.testing.assert_close(run(kind, loaded, noise, content), run(kind, network, noise, content), atol=1e-4, rtol=0)


def test_mgan_borrows_its_descriptor():
    network = build("texture", "mgan")
    assert all(name.startswith("decoder.") for name in network.state_dict())
    twin = copy.deepcopy(network)
    assert twin._encoder.descriptor is descriptor("resnet18")
    assert twin.decoder.first.weight is not network.decoder.first.weight
    with pytest.raises(ModelError, match="needs its descriptor"):
        MganGenerator()(network.random_noise(1, 32, 32))
    with pytest.raises(ModelError, match="not trained with vgg16"), torch.device("meta"):
        network.attach(VGG(16))


def test_one_mgan_decodes_noise_and_photos_from_relu4_1():
    generator = build("texture", "mgan")
    stylizer, noise = generator.as_stylizer(), generator.random_noise(1, 32, 64)
    assert generator.encode(torch.rand(1, 3, 32, 64)).shape == (1, 256, 4, 8)
    assert len(modules(generator, Doubling)) == 3
    assert not stylizer.training
    as_photo = stylizer(0.5 + perlin(noise), [0 * z for z in noise], wrap=True)
    torch.testing.assert_close(as_photo, generator(noise))
    torch.testing.assert_close(stylizer.as_generator()(noise), generator(noise))


def test_an_octave_is_perlins_gradient_noise():
    gradients, spacing = torch.randn(1, 2, 3, 2), 4
    picture = octave(gradients, spacing)[0, 0]

    def weight(distance):
        t = abs(distance)
        return 1 - (6 * t**5 - 15 * t**4 + 10 * t**3) if t < 1 else 0

    for y, x in [(0, 0), (5, 2), (11, 7)]:
        expected = 0.0
        for row in range(-1, 4):
            for column in range(-1, 3):
                dy, dx = (y + 0.5) / spacing - (row + 0.5), (x + 0.5) / spacing - (column + 0.5)
                gy, gx = gradients[0, :, row % 3, column % 2].tolist()
                expected += weight(dy) * weight(dx) * (gy * dy + gx * dx)
        assert float(picture[y, x]) == pytest.approx(expected, abs=1e-5)


def test_the_noise_is_brown():
    picture = perlin([torch.randn(1, level.channels, 256 // level.stride, 256 // level.stride) for level in LEVELS])
    assert float(picture.std()) == pytest.approx(0.2, abs=0.05)
    power = torch.fft.fft2(picture[0].mean(0)).abs().square()
    radius = torch.hypot(*torch.meshgrid(*[torch.fft.fftfreq(256, 1 / 256)] * 2, indexing="ij"))
    low, high = (power[(radius >= r) & (radius < 2 * r)].mean() for r in (8, 32))
    assert float(low / high) == pytest.approx(16, rel=0.35)


def test_the_discriminator_scores_each_8x8_patch_as_if_it_were_cut_out():
    network, features = PatchDiscriminator(5).eval(), torch.randn(1, 5, 12, 14)
    (scores,) = network([features])
    assert scores.shape == (1, 1, 3, 4)
    assert network.conv.out_channels == 64
    (alone,) = network([features[..., 2:10, 6:14]])
    torch.testing.assert_close(alone[0, 0, 0, 0], scores[0, 0, 1, 3])
    assert network([pad_for_patches(features, circular=True)])[0].shape == (1, 1, 6, 7)
    assert network([pad_for_patches(features[..., :3, :4], circular=False)])[0].shape == (1, 1, 1, 1)


def test_the_discriminators_norm_keeps_an_offset_between_real_and_synthesised():
    network, features = PatchDiscriminator(5).train(), torch.randn(1, 5, 40, 40)
    real, fake = network([features, features + 3])
    assert (real - fake).abs().mean() > 0.05
    torch.testing.assert_close(network.eval()([features + 3])[0], fake, atol=5e-3, rtol=0)


def test_an_untrained_v2_draws_nothing_that_is_fixed_to_its_grid():
    torch.manual_seed(0)
    network = build("texture", "v2").train()
    with torch.no_grad():
        samples = network(network.random_noise(64, 64, 64))
    fixed = samples.mean(0).var((1, 2)).mean()
    # Unrelated samples leave 1/64 of the variance in their mean.
    assert fixed / samples.var((0, 2, 3)).mean() < 3 / 64
