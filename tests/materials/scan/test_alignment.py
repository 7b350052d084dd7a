from dataclasses import replace

import numpy as np

from tests.materials.scan.shoots import SIDE, hand_shots, photographed
from texcore.materials.scan.alignment import align
from texcore.materials.scan.matching import one_surface
from texcore.materials.scan.photo import Grid, Photo, terms


def test_shifted_and_turned_photos_come_within_a_third_of_a_pixel(tmp_path):
    shots = hand_shots(5)
    shots[2], shots[3] = replace(shots[2], quarters=1), replace(shots[3], turn=6.5, shift=(0.04, -0.03))
    photos = [Photo.read(path) for path in photographed(tmp_path, shots=shots)]
    assert one_surface(photos) == photos
    align(photos, lambda share: None)

    places = Grid.over((0.7, 0.7), (6, 6)).places.reshape(-1, 2)
    for photo, shot in zip(photos, shots, strict=True):
        cosine, sine = np.cos(np.radians(shot.turn)), np.sin(np.radians(shot.turn))
        y, x = ((places[:, ::-1] - shot.shift) @ [[cosine, -sine], [sine, cosine]]).T
        truth = np.stack([y, -x] if shot.quarters else [x, y], -1)
        assert np.linalg.norm(terms(places) @ photo.warp - truth, axis=1).mean() * SIDE < 0.33
