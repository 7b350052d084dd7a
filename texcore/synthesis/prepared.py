"""What tiles are made from: an example's survey, its network, and the work that is kept from one tile to the next."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.trained import Trained

if TYPE_CHECKING:
    from texcore.networks.interfaces import Generator, Network
    from texcore.synthesis.guide.windows import WindowedGenerator

Route = TypeVar("Route")


class Prepared:
    def __init__(self, survey: Survey, network: "Generator | None" = None) -> None:
        """Without a network, tiles are drafts."""
        self.survey = survey
        self.trained: Trained | None = None
        self._routes: dict[Hashable, Any] = {}
        if network is not None:
            self.use(network)

    @property
    def generator(self) -> "WindowedGenerator | None":
        """This loads PyTorch."""
        return self.trained.windowed if self.trained else None

    @property
    def is_prepared(self) -> bool:
        """Whether tiles of some size have been made from it."""
        return bool(self._routes)

    def use(self, network: "Network") -> None:
        """Lay out tiles with `network` from now on. All that was prepared from the example is kept."""
        self.trained = Trained.of(network)

    def take_over(self, earlier: "Prepared") -> None:
        """If `earlier` has the very same example, its work is not done again."""
        if self.survey is earlier.survey or self.survey.is_same(earlier.survey):
            self.survey, self._routes = earlier.survey, dict(earlier._routes)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """What the block prepares does not take the place of what is kept."""
        kept = dict(self._routes)
        try:
            yield
        finally:
            self._routes = kept

    def route(self, key: Hashable, prepare: Callable[[], Route]) -> Route:
        """What `prepare` gives, which is kept for as long as the same `key` is asked for."""
        if key not in self._routes:
            self._routes.clear()
            self._routes[key] = prepare()
        return self._routes[key]
