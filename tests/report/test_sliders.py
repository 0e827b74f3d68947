import contactrom as cr
import pytest
from contactrom import cases
from contactrom.report import sliders
from shapes import punch


@pytest.mark.parametrize("make", [lambda: punch(cr.Coulomb(0.3)), lambda: cases.ball(3)])
def test_a_slider_redraws_the_solution(make):
    model = cr.reduce(make(), 8, 0.1, progress=False)
    slider, status, picture = sliders(model).children
    before = bytes(picture.value)
    slider.value = slider.max
    assert before.startswith(b"\x89PNG")
    assert bytes(picture.value) != before
    assert f"{model.solve({'depth': slider.max}).contact_force[-1]:.4g}" in status.value
