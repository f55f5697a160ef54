import numpy as np
import shapely

from femheat.geometry.cells.grid import block_owners
from femheat.geometry.coarse import corner_places


def test_a_block_goes_to_the_last_box_that_holds_its_middle():
    random = np.random.default_rng(0)
    levels = [np.sort(random.random(7)) for _ in range(3)]
    middles = np.stack(np.meshgrid(*[(x[1:] + x[:-1]) / 2 for x in levels], indexing="ij"), -1)
    expected, shapes = np.full((6, 6, 6), -1), []
    for index in range(8):
        low, high = np.transpose([np.sort(random.choice(x, 2, replace=False)) for x in levels])
        expected[((low < middles) & (middles < high)).all(axis=-1)] = index
        shapes.append(np.where(corner_places(3), high, low))
    assert np.array_equal(block_owners(levels, shapes), expected)


def test_the_notch_of_a_polygon_holds_no_block():
    corners = np.array([[0, 0], [4, 0], [4, 3], [3, 3], [3, 1], [1, 1], [1, 4], [0, 4]])
    levels, middles = np.arange(6.0), np.arange(5) + 0.5
    is_inside = shapely.contains_xy(shapely.Polygon(corners), middles[:, None], middles)
    assert np.array_equal(block_owners([levels, levels], [corners]) == 0, is_inside)
