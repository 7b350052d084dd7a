"""The input through which a funnel follows a lattice."""

import numpy as np

from texcore.synthesis.analysis.lattice import Pattern


def cell_of(pattern: Pattern | None, stride: int, rows: range, columns: range) -> np.ndarray:
    """The mean cell at these places of a level with this stride."""
    x, y = ((np.arange(span.start, span.stop) + 0.5) * stride for span in (columns, rows))
    return pattern.draw(x, y, stride) if pattern else np.zeros((len(y), len(x), 3), np.float32)
