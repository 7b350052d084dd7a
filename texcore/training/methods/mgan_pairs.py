"""MGAN's training data (Li and Wand 2016, section 3.2): photos, each with its painting by MDAN."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.compute.device import upload
from texcore.training.content import Content
from texcore.training.losses.markovian import MarkovianEnergy
from texcore.training.methods.mdan import MdanRecipe
from texcore.training.recipes.picture import recoloured


def _bytes(image: Tensor) -> Tensor:
    return (image[0].detach().clamp(0, 1) * 255).round().byte()


class Pairs(nn.Module):
    """Painted one after another against one discriminator, which makes each later pair quicker.

    It is all in the state dict, so an interrupted run goes on with the pairs that it had.
    """

    photos: Tensor
    paintings: Tensor
    made: Tensor
    turn: Tensor

    def __init__(self, energy: MarkovianEnergy, content: Content, paper: bool, count: int, side: int) -> None:
        super().__init__()
        self.content, self.side = content, side
        self.mdan = MdanRecipe(energy, paper, torch.zeros(1, 3, side, side), wrap=False)
        self.working = self.mdan.state
        for name in ("photos", "paintings"):
            self.register_buffer(name, torch.zeros(count, 3, side, side, dtype=torch.uint8, device=energy.device))
        self.register_buffer("made", torch.tensor(0))
        self.register_buffer("turn", torch.tensor(-1))

    def _next_photo(self) -> Tensor:
        if not self.mdan.paper or self.made >= len(self.content.own):
            return self.content.sample(1, self.side)
        whole = self.content.own[int(self.made)][None] / 255
        span = min(whole.shape[2:])
        top, left = ((side - span) // 2 for side in whole.shape[2:])
        square = whole[..., top : top + span, left : left + span]
        return F.interpolate(square, (self.side, self.side), mode="bilinear", antialias=True)

    def _begin(self) -> None:
        mdan, photo = self.mdan, upload(self._next_photo(), self.photos.device)
        self.photos[int(self.made)] = _bytes(photo)
        self.made += 1
        mdan.pixels.show(photo if mdan.paper else recoloured(photo, mdan.energy.target.palette).clamp(0, 1))
        mdan.optimiser.state.clear()

    def step(self, index: int, done: float) -> Tensor:
        """One step of MDAN, with the share `done` of the time for all pairs spent."""
        turn, within = divmod(done * len(self.photos), 1)
        if turn > self.turn:
            self.turn.fill_(int(turn))
            self._begin()
        self.mdan.content = self.photos[int(self.made) - 1][None] / 255
        loss = self.mdan.step(index, within)
        self.paintings[int(self.made) - 1] = _bytes(self.mdan.pixels())
        return loss

    def crop(self, side: int) -> tuple[Tensor, Tensor]:
        """The same random square (1, 3, side, side) of a photo and of its painting."""
        which = int(torch.randint(int(self.made), ()))
        top, left = torch.randint(self.side - side + 1, (2,)).tolist()
        window = (slice(which, which + 1), slice(None), slice(top, top + side), slice(left, left + side))
        return self.photos[window] / 255, self.paintings[window] / 255
