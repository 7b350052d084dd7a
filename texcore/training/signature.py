"""A few numbers that tell one kind of texture from another, whatever its colours and contrast."""

import numpy as np
from scipy.ndimage import gaussian_filter


def signature(pixels: np.ndarray) -> np.ndarray:
    """For each octave of (H, W, 3): its strength, its lopsidedness, how sparse it is, and the way that it runs."""
    grey = pixels[:320, :320].mean(2, dtype=np.float64)
    finer = grey = (grey - grey.mean()) / (grey.std() + 1e-6)
    numbers = []
    for sigma in 0.8, 1.6, 3.2, 6.4:
        coarser = gaussian_filter(grey, sigma)
        band, finer = finer - coarser, coarser
        strength = band.std() + 1e-3
        down, across = (slope.std() + 1e-4 for slope in np.gradient(band))
        sparseness = 0.8 - np.abs(band).mean() / strength
        numbers += [
            np.log(strength),
            np.arcsinh(np.mean((band / strength) ** 3)),
            6 * sparseness,
            np.log(down / across),
        ]
    return np.array(numbers, np.float32)
