import numpy as np
import pytest
from contactrom import cases


def test_the_nitsche_mesh_is_symmetric_and_of_the_paper_s_size():
    mesh = cases.nitsche_hertz().mesh
    assert 2 * len(mesh.boundaries["arc"]) + 1 == 633
    assert mesh.p.size == pytest.approx(14918, rel=0.02)
    assert set(map(tuple, np.round(mesh.p.T, 9))) == set(
        map(tuple, np.round(mesh.p.T * (-1, 1), 9))
    )
