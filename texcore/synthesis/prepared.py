"""What tiles are made from: an example's survey, its network, and the work that is kept from one tile to the next."""

from typing import Any

from texcore.networks.interfaces import Generator, Network
from texcore.synthesis.analysis.lattice import Affine
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.windows import WindowedGenerator
from texcore.synthesis.patchwork import Detailer


class Prepared:
    def __init__(self, survey: Survey, network: Generator | None = None) -> None:
        """Without a network, tiles are drafts."""
        self.survey = survey
        self.generator: WindowedGenerator | None = None
        self._detailers: dict[tuple[Any, ...], Detailer] = {}
        if network is not None:
            self.use(network)

    def use(self, network: Network) -> None:
        """Lay out tiles with `network` from now on. All that was prepared from the example is kept."""
        assert isinstance(network, Generator)
        self.generator = WindowedGenerator(network)

    def detailer(self, size: tuple[int, int], scale: float, placement: Affine | None) -> Detailer:
        key = (size, scale, placement is None)
        if key not in self._detailers:
            self._detailers.clear()
            self._detailers[key] = Detailer(self.survey, size, scale, placement)
        return self._detailers[key]
