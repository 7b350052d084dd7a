import numpy as np

from texcore.materials.scan.edges import calmed


def test_speckle_is_calmed_at_a_printed_edge_and_kept_elsewhere():
    normal = np.dstack([np.random.default_rng(0).normal(0, 0.1, (64, 32, 2)), np.ones((64, 32))])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    colour = np.full((64, 32, 3), 0.8)
    colour[:, 16:] = 0.1
    result = calmed(normal, colour)
    assert result[:, 15:17, :2].std() < 0.4 * normal[:, 15:17, :2].std()
    assert np.allclose(result[:, :12], normal[:, :12])
