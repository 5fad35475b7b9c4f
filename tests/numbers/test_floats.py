import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from exactqn.numbers.balls import dyadic_of_middle, working_precision
from exactqn.numbers.floats import FloatFormat, accumulated_error, dyadic_of_float


@pytest.mark.parametrize("form", [FloatFormat.native(np.float32), *FloatFormat.hardware()])
def test_a_format_rounds_where_it_says(form):
    one, unit = form.dtype(1), form.dtype(float(form.roundoff()))
    assert one + unit == one < one + 2 * unit
    assert form.roundoff(to_nearest=False) == 2 * form.roundoff()
    with working_precision(128):
        assert arb(dyadic_of_float(np.finfo(form.dtype).smallest_normal)) == form.tiny
        assert arb(dyadic_of_float(-one - 2 * unit)) == -1 - 2 * form.roundoff()


def test_long_doubles_of_another_length_are_left_out():
    assert FloatFormat.hardware(long_bits=()) == (FloatFormat(53, -1022, np.float64),)


@pytest.mark.parametrize("roundings", [1, 2, 100, 255])
def test_the_error_of_many_roundings_is_bounded(roundings):
    worst = (1 - Fraction(1, 256)) ** -roundings - 1
    with working_precision(64):
        mantissa, exponent = dyadic_of_middle(accumulated_error(roundings, arb(1 / 256)).upper())
    assert worst <= mantissa * Fraction(2) ** exponent < Fraction(roundings + 1, 256 - roundings)


def test_too_many_roundings_have_no_bound():
    assert not accumulated_error(256, arb(1 / 256)).is_finite()


def test_the_module_does_not_import_numpy():
    program = "import sys, exactqn.numbers.floats; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
