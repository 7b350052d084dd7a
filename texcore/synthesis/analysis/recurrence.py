"""How well an example matches itself at every offset."""

import numpy as np
from scipy import fft


def recurrence(values: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For features (h, w, C): their correlation at each offset, and the share of the picture that overlaps there.

    Both are (2h - 1, 2w - 1), with no offset in the middle.
    """
    height, width = usable.shape
    shape = [fft.next_fast_len(2 * side - 1, real=True) for side in (height, width)]
    mask = usable.astype(np.float32)
    planes = np.ascontiguousarray((values * mask[..., None]).transpose(2, 0, 1))
    spectra = fft.rfft2(planes, shape)
    energy, area = fft.rfft2(np.stack([np.square(planes).sum(0), mask]), shape)
    products = np.stack(
        [(spectra.real**2 + spectra.imag**2).sum(0), 2 * (energy * area.conj()).real, np.abs(area) ** 2]
    )
    both, either, overlap = np.roll(fft.irfft2(products, shape), (height - 1, width - 1), (1, 2))[
        :, : 2 * height - 1, : 2 * width - 1
    ]
    # The constant keeps two empty places from counting as a match.
    return 2 * both / (np.abs(either) + 0.02 * np.abs(overlap) + 1), overlap.clip(min=0) / max(mask.sum(), 1)
