"""The arithmetics against the processor's own."""

import math
import operator
import random
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.laboratory.number_format import NumberFormat

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv]
FORMATS = [("half", np.float16), ("single", np.float32), ("double", float)]


def random_floats(kind, count):
    """Of every exponent, with many near the ends of the range."""
    generator, info = random.Random(1), np.finfo(kind)
    least, most = info.minexp - info.nmant, info.maxexp - 1
    for _ in range(count):
        exponent = generator.choice(
            [generator.randint(least, most), generator.randint(least, info.minexp + 2), most, -2, 1]
        )
        yield kind(math.ldexp(generator.choice([-1, 1]) * generator.uniform(1, 1.99), exponent))


@pytest.mark.parametrize(("name", "kind"), FORMATS)
def test_operations_equal_the_hardware_bit_for_bit(name, kind):
    values = list(random_floats(kind, 70))
    with NumberFormat.of(name, None).floats().running() as floats, np.errstate(all="ignore"):
        numbers = [floats.number(mpq(float(value))) for value in values]
        for operation in OPERATIONS:
            ours = [float(operation(a, b)).hex() for a in numbers for b in numbers]
            assert ours == [float(operation(a, b)).hex() for a in values for b in values]
    assert floats.failures == {"overflow", "underflow"}


def test_inputs_round_as_python_does():
    generator = random.Random(2)
    values = [
        Fraction(generator.randint(1, 10**20), generator.randint(1, 10**20)) / 2**shift
        for shift in (0, 1020, 1050, 1070, 1074, 1075)
        for _ in range(100)
    ]
    with NumberFormat.of(None, 53).floats().running() as floats:
        assert [float(floats.number(mpq(value))) for value in values] == list(map(float, values))


@pytest.mark.parametrize(("name", "kind"), FORMATS)
def test_exponent_ranges(name, kind):
    info = np.finfo(kind)
    ends = math.frexp(info.smallest_subnormal)[1], math.frexp(info.max)[1]
    assert NumberFormat.of(None, info.nmant + 1) == NumberFormat.of(name, None)
    assert NumberFormat.of(name, None).exponents == ends


def test_mva_at_53_bits_equals_python_floats():
    demands, think, lengths = [0.1, 0.37, 0.29], 1.3, [0.0] * 3
    expected = []
    for n in range(1, 61):
        times = [D * (1 + Q) for D, Q in zip(demands, lengths, strict=True)]
        X = n / (think + times[0] + times[1] + times[2])
        lengths = [X * time for time in times]
        expected.append(Fraction(X))
    network = qn.closed([[D] for D in demands], [60], think=[think])
    study = qn.stability(network, "mva", 53, points=60)
    assert [sample.throughput[0] for sample in study.samples] == expected


@pytest.mark.parametrize(("name", "kind"), FORMATS)
def test_convolution_equals_the_hardware(name, kind):
    demands, g = [0.9, 1.1, 0.3], [kind(1)] + [kind(0)] * 40
    for D in demands:
        for n in range(1, 41):
            g[n] = g[n] + kind(D) * g[n - 1]
    network = qn.closed([[D] for D in demands], [40])
    study = qn.stability(network, "convolution", arithmetic=name, points=40)
    assert [sample.G for sample in study.samples] == [Fraction(float(G)) for G in g[1:]]


def test_the_callers_context_is_left_alone():
    with gmpy2.context(precision=7) as context:
        before = str(context)
        qn.stability(qn.closed([[120], [80]], [5]), "convolution", 11)
        assert str(gmpy2.get_context()) == before
