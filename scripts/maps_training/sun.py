"""Training the network that finds the sun. It takes a few minutes, nearly all of them to make its samples."""

import torch
from torch import Tensor

from scripts.maps_training.samples import Samples
from texcore.networks.maps.sun import Moments, SunNet, moments_of
from texcore.networks.trainable import Trainable


def sun_samples(samples: Samples, count: int) -> list[Tensor]:
    """The fields of `Moments`, and then the light."""
    batches = (samples.batch(4, 160) for _ in range(count // 4))
    rows = [(*moments_of(batch.picture), batch.light) for batch in batches]
    return [torch.cat(column) for column in zip(*rows, strict=True)]


def train_sun(columns: list[Tensor], steps: int = 1500) -> Trainable[SunNet]:
    torch.manual_seed(0)
    network, (*moments, light) = Trainable(SunNet()), columns
    once_size, twice_size = network.get_buffer("once_size"), network.get_buffer("twice_size")
    once_size.copy_(moments[1].square().mean((0, 1)).sqrt() + 1e-4)
    twice_size.copy_(moments[2].square().mean((0, 1)).sqrt() + 1e-4)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 6e-3, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        chosen = torch.randint(len(light), (128,))
        still, once, twice = (part[chosen] for part in moments)
        # Without noise it learns its samples by heart.
        once += 0.3 * once_size * torch.randn_like(once)
        twice += 0.3 * twice_size * torch.randn_like(twice)
        loss = (network(Moments(still, once, twice)) - light[chosen, :2]).square().sum(1).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
    return network.eval()
