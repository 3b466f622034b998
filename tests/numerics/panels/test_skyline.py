import numpy as np
import pytest

from gsym.numerics.panels.curves import ORDER
from gsym.numerics.panels.skyline import Resolvent, Skyline


@pytest.mark.parametrize("panels", [1, 6, 20])
@pytest.mark.parametrize("reach", [(0, 30), (400, 25), (25, 400), (400, 400)])
@pytest.mark.parametrize("factor", [1, 0.6 + 0.5j])
def test_a_resolvent_is_that_of_the_dense_matrices(panels, reach, factor):
    random, size = np.random.default_rng(0), panels * ORDER
    up = np.triu(np.tril(random.random((size, size)), reach[0]))
    down = np.tril(np.triu(random.random((size, size)), -reach[1]))
    up, down = 0.9 * factor * up / up.sum(axis=1)[:, None], down / down.sum(axis=1)[:, None]
    columns = random.random((size, 3))
    assert Skyline.of(down) @ columns == pytest.approx(down @ columns)
    expected = np.linalg.solve(np.eye(size) - up @ down, columns)
    assert Resolvent(Skyline.of(up).times(Skyline.of(down))) @ columns == pytest.approx(expected, rel=1e-12)
