"""Closed networks through the public surface: identities on large models, and outside files."""

import csv
import random
from fractions import Fraction

import pytest
from gmpy2 import mpq

import exactqn as qn
from tests.support import SHARED, needs_shared

POPULATION, THINK = [150, 90, 120, 60], [0, 40, 0, 7]


@pytest.fixture(scope="module", params=[3, 100_000], ids=["ties", "no ties"])
def large(request):
    generator = random.Random(3)
    demands = [[generator.randint(0, request.param) for _ in range(4)] for _ in range(5)]
    return demands, qn.solve(qn.closed(demands, POPULATION, THINK), "minor-basis")


def test_every_job_is_somewhere(large):
    # The method may take X from this very sum, so both terms come from a solve with one job less.
    demands, solution = large
    for r, (jobs, think) in enumerate(zip(POPULATION, THINK, strict=True)):
        less = [count - (s == r) for s, count in enumerate(POPULATION)]
        seen = qn.solve(qn.closed(demands, less, THINK))
        throughput = seen.G / solution.G
        lengths = [
            throughput * row[r] * (1 + sum(found))
            for row, found in zip(demands, seen.queue_length.tolist(), strict=True)
        ]
        assert list(solution.queue_length[:, r]) == lengths
        assert sum(lengths) + throughput * think == jobs


def test_throughput_is_a_ratio_of_constants(large):
    demands, solution = large
    for r in range(4):
        less = [jobs - (s == r) for s, jobs in enumerate(POPULATION)]
        constant = qn.normalizing_constant(qn.closed(demands, less, THINK))
        assert solution.throughput[r] == constant / solution.G


def test_order_changes_nothing(large):
    demands, solution = large
    turned = [row[::-1] for row in demands[::-1]]
    other = qn.solve(qn.closed(turned, POPULATION[::-1], THINK[::-1]))
    assert other.G == solution.G
    assert [row[::-1] for row in other.queue_length[::-1]] == solution.queue_length.tolist()


def test_scaling_time_scales_the_constant_by_its_power(large):
    demands, solution = large
    factor = mpq(7, 1000)
    scaled = [[factor * D for D in row] for row in demands]
    other = qn.solve(qn.closed(scaled, POPULATION, [factor * Z for Z in THINK]))
    assert solution.G * factor ** sum(POPULATION) == other.G
    assert [X * factor for X in other.throughput] == solution.throughput.tolist()


def outside_constants():
    for table in sorted(SHARED.glob("corpus/qn-*-G.tsv")):
        with table.open() as file:
            for row in csv.DictReader(file, delimiter="\t"):
                yield pytest.param(row["file"], row["G"], id=row["file"])


@needs_shared
@pytest.mark.parametrize(("name", "constant"), list(outside_constants()))
def test_outside_files_on_the_minor_basis(name, constant):
    network = qn.load(SHARED / "corpus" / "qn" / name)
    solution = qn.solve(network, "minor-basis")
    assert solution.method == "minor-basis"
    assert solution.G == qn.normalizing_constant(network) == Fraction(constant)


def test_long_fractions_are_reduced_only_when_read_and_only_once(monkeypatch):
    reductions = []

    def counted(*parts):
        reductions.extend(mpq(*parts) for part in parts[1:] if part.bit_length() > 200)
        return mpq(*parts)

    monkeypatch.setattr("exactqn.numbers.ratio.mpq", counted)
    solution = qn.solve(qn.closed([[101, 7], [53, 89], [11, 97]], [60, 60], [500, 0]))
    assert "throughput" in str(solution)
    assert not reductions
    solution.to_csv()
    # Each throughput; each queue length, residence time and number waiting; each station's
    # jobs and utilization; and the network's throughput and response time. G is short.
    assert len(reductions) == len(set(reductions)) == 2 + 3 * 6 + 3 * 2 + 2


@pytest.mark.parametrize("method", ["koenigsberg", "minor-basis"])
@pytest.mark.parametrize(("demand", "think"), [("7", "50000"), ("3/2003", "5/6"), ("1/2", "4001")])
def test_the_constant_of_a_long_run_is_in_lowest_terms(demand, think, method):
    jobs, expected, thinking = 2000, Fraction(1), Fraction(1)
    for n in range(1, jobs + 1):
        thinking *= Fraction(think) / n
        expected = expected * Fraction(demand) + thinking
    G = qn.normalizing_constant(qn.closed([demand], jobs, think), method)
    assert G.as_integer_ratio() == expected.as_integer_ratio()
