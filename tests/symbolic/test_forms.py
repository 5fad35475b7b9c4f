"""Every form of G against direct sums, up to the edges of its conditions."""

import json
import random
from dataclasses import replace
from fractions import Fraction as F
from math import comb

import pytest
import sympy

import exactqn as qn
from exactqn.report.formulas import Named
from tests.gallery import GALLERY
from tests.oracles import direct_sum
from tests.symbolic_cases import at, fraction, holds, means_at, usual_conditions

FORMS = ("states", "residues", "elimination", "finite-difference")
a, b, c, d, j, N1, N2, N3 = sympy.symbols("a b c d j N1 N2 N3")
TWO_BY_TWO = qn.closed([["a", "b"], ["c", "d"]], ["N1", "N2"])


def drawn_case(seed, dependent=True):
    """A case in which a time may be a name, with many ties and zeros."""
    draw = random.Random(seed)
    M, R = draw.choice([(1, 3), (2, 2), (2, 2), (2, 3), (3, 2), (3, 2), (4, 2), (3, 1), (2, 1)])
    times = [[0, 1, F(3, 2), f"x{r}", f"x{r}", f"y{r}", f"w{r}"] for r in range(R)]
    demands = [[draw.choice(times[r]) for r in range(R)] for _ in range(M)]
    think = [draw.choice([0, 0, 0, 0, 2, f"z{r}"]) for r in range(R)]
    think = [z or int(not any(row[r] for row in demands)) for r, z in enumerate(think)]
    tables = [[], [], [], [], [1, 2], [2, F(1, 2), 3]] if dependent else [[]]
    rates = [draw.choice(tables) for _ in range(M)]
    own = [[draw.choice(tables) for _ in range(R)] if draw.random() < 0.1 else [] for _ in rates]
    copies = [
        draw.choice([1, 1, 1, 2] if table or any(by_class) else [1, 1, 1, 1, 2, 5, F(1, 2)])
        for table, by_class in zip(rates, own, strict=True)
    ]
    jobs = ["N1", draw.choice(["N2", "N2", "N2", "N1", 1]), draw.choice(["N3", 1, 0])][:R]
    return direct_sum.Case(demands, jobs, think, copies, rates, own)


def points(case, seed, count=6, populations=(0, 1, 1, 2)):
    """Values from so few that they often tie or are 0, each with the case in numbers."""
    draw, network = random.Random(seed), qn.Network(**case.keys())
    for _ in range(count):
        values = {
            name: draw.choice(populations if name[0] == "N" else [0, 1, 2, F(3, 2), 5])
            for name in network.symbols
        }

        def numbers(row, values=values):
            return [values.get(x, x) for x in row]

        demands, jobs = list(map(numbers, case.demands)), numbers(case.population)
        yield values, replace(case, demands=demands, population=jobs, think=numbers(case.think))


def formula_of(case, form="auto", only="G"):
    return qn.formula(qn.Network(**case.keys()), only, form=form)


def indices(expression):
    """The most indices around any term."""
    if isinstance(expression, sympy.Sum):
        return len(expression.limits) + indices(expression.function)
    counts = list(map(indices, expression.args))
    return sum(counts) if expression.is_Mul else max(counts, default=0)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(12))
def test_each_form_is_right_wherever_its_conditions_hold(form, seed):
    case = drawn_case(seed, dependent=form != "finite-difference" or seed % 4 == 3)
    if form == "finite-difference":
        case = replace(case, class_rates=[[]] * len(case.copies), copies=[1] * len(case.copies))
    result = formula_of(case, form)
    function = result.to_function(exact=True)
    for values, numbers in points(case, seed):
        if holds(result.conditions, values):
            assert function(**values) == direct_sum.constant(numbers)
            if indices(result.G) <= 3:
                assert fraction(result.G, values) == direct_sum.constant(numbers)
        else:
            assert form != "states"
            with pytest.raises(qn.InputError, match="holds only where"):
                function(**values)


@pytest.mark.parametrize("seed", range(20, 30))
def test_the_measures_are_right_wherever_their_conditions_hold(seed):
    result = formula_of(case := drawn_case(seed))
    X, Q = (result.to_function(name, exact=True) for name in ("throughput", "queue_length"))
    for values, numbers in points(case, seed, 12):
        if holds(usual_conditions(result), values):
            assert (X(**values), Q(**values)) == direct_sum.means(numbers)[1:]


def written_out(sections):
    """The lines for a reader, each with the definitions of the others put in."""
    lines = [line for section in sections for line in section.lines]

    def value(expression, values):
        if isinstance(expression, Named):
            arguments = [value(x, values) for x in expression.arguments]
            (line,) = (
                line
                for line in lines
                if (line.name, line.subscripts) == (expression.name, expression.subscripts)
                and len(line.arguments) == len(arguments)
                and all(
                    x.is_Symbol or x == y
                    for x, y in zip(line.arguments, expression.arguments, strict=True)
                )
            )
            given = {x: n for x, n in zip(line.arguments, arguments, strict=True) if x.is_Symbol}
            return value(line.value, values | given)
        if isinstance(expression, sympy.Derivative):
            (D,) = expression.variables
            return value(expression.expr, values | {D: D}).diff(D).xreplace(values)
        if isinstance(expression, sympy.Sum):
            *inner, (index, low, high) = expression.limits
            term = sympy.Sum(expression.function, *inner) if inner else expression.function
            steps = map(sympy.Integer, range(low, value(high, values) + 1))
            return sympy.Add(*(value(term, values | {index: i}) for i in steps))
        if not expression.has(Named, sympy.Sum):
            return expression.xreplace(values)
        return expression.func(*(value(part, values) for part in expression.args))

    return lines, value


def assert_reads_right(network, values, solution):
    result = qn.formula(network, "G,measures,cycle_time")
    lines, value = written_out(result._readable_sections)
    numbers = {sympy.Symbol(name): sympy.Rational(x) for name, x in values.items()}
    measures = [line for line in lines if line.name != "G" and line.value is not None]
    assert measures
    assert value(lines[0].value, numbers) == solution.G
    for line in measures:
        assert value(line.value, numbers) == getattr(solution, line.name)[line.subscripts], line


@pytest.mark.parametrize("seed", range(30, 42))
def test_what_a_person_reads_is_right(seed):
    result = formula_of(case := drawn_case(seed))
    conditions = result.conditions + result.measure_conditions
    drawn = points(case, seed, 999, range(1, (result.start or 0) + 3))
    values, numbers = next(p for p in drawn if all(p[0].values()) and holds(conditions, p[0]))
    assert_reads_right(result.network, values, qn.solve(qn.Network(**numbers.keys())))


def test_what_a_person_reads_of_a_mixed_network_is_right():
    network, values = GALLERY["Mixed network"][0], {"a": 1, "b": 2, "c": 3, "d": 5, "lambda": "1/7"}
    classes = {"web": {"arrival_rate": "1/7"}, "batch": {"population": 2}}
    stations = {"cpu": {"demand": [1, 2]}, "disk": {"demand": [3, 5]}}
    assert_reads_right(network, values, qn.solve(qn.Network(classes, stations)))


def test_one_queue_gives_the_multinomial():
    result = qn.formula(qn.closed([["a", "b", "c"]], ["N1", "N2", "N3"]))
    ways = sympy.factorial(N1 + N2 + N3) / sympy.prod(map(sympy.factorial, (N1, N2, N3)))
    assert ways * a**N1 * b**N2 * c**N3 == result.G
    assert (result.throughput[0], result.queue_length[0, 1]) == (N1 / a / (N1 + N2 + N3), N2)


def test_two_by_two_is_one_sum():
    result = qn.formula(TWO_BY_TWO)
    ends = a ** (N1 + j + 1) * b ** (N2 - j) - c ** (N1 + j + 1) * d ** (N2 - j)
    term = (-1) ** j * sympy.binomial(N1 + N2 + 1, N2 - j) * (b - d) ** j * (a - c) ** (-j - 1)
    assert sympy.Sum(term * ends, (j, 0, N2)) == result.G
    assert (result.form, result.conditions) == ("residues", (sympy.Ne(a, c), N1 >= 0, N2 >= 0))
    values = {"a": 3, "b": 0, "c": 0, "d": 2, "N1": 2, "N2": 1}
    assert means_at(result, values) == direct_sum.means(direct_sum.case([[3, 0], [0, 2]], [2, 1]))


@pytest.mark.parametrize(
    ("demands", "form", "count", "unequal"),
    [
        ([["a", "b"], ["a", "d"]], "residues", 0, [(b, d)]),
        ([["a", "b"], ["a", "b"]], "states", 0, []),
        ([["a", 1], ["c", 2]], "residues", 1, []),
        ([["a", 0], [0, "d"]], "states", 0, []),
        ([["a", 0], ["c", 0], [0, "b"], [0, "d"]], "elimination", 0, [(a, c), (b, d)]),
        ([[1, 2], [3, 5], [4, 9], [7, 1]], "residues", 3, []),
    ],
)
def test_the_form_with_the_fewest_indices_is_chosen(demands, form, count, unequal):
    network = qn.closed(demands, ["N1", "N2"])
    result = qn.formula(network)
    assert (result.form, indices(result.G)) == (form, count)
    assert [x.args for x in result.conditions if isinstance(x, sympy.Ne)] == unequal
    assert count == min(indices(qn.formula(network, "G", form=other).G) for other in FORMS[:3])


def test_a_chain_of_classes_nests_its_sums():
    """Its 30 indices cost a power of N only where the sums are nested."""
    R = 30
    demands = [[k + r + 1 if k - r in (0, 1) else 0 for r in range(R)] for k in range(R + 1)]
    G = qn.formula(qn.closed(demands, ["N"] * R), "G", form="states").to_function(exact=True)
    # The weights of the queues so far, by the jobs that the last class leaves to the next queue.
    weights = {2 - n: demands[0][0] ** n for n in range(3)}
    for k in range(1, R):
        left, right = demands[k][k - 1 : k + 1]
        weights = {
            2 - n: sum(w * comb(m + n, n) * left**m * right**n for m, w in weights.items())
            for n in range(3)
        }
    assert G(2) == sum(w * demands[R][-1] ** m for m, w in weights.items())


@pytest.mark.parametrize("form", FORMS)
def test_every_term_is_homogeneous_in_each_unit_of_time(form):
    network = qn.closed([["a", "b"], ["c", "d"]], ["N1", "N2"], think=["y", 0], servers=[1, 2])
    G = qn.formula(network, "G", form=form).G
    values = {"a": 2, "b": 3, "c": 5, "d": 7, "y": 11, "N1": 3, "N2": 2}
    values |= {index.name: 1 for total in G.atoms(sympy.Sum) for index in total.variables}
    term = G.replace(sympy.Sum, lambda term, *_: term)
    first, second = ({x: values[x] * 10 for x in names} for names in ("acy", "bd"))
    assert at(term, values) != 0
    assert at(term, values | first) == at(term, values) * 10**3
    assert at(term, values | second) == at(term, values) * 10**2


@pytest.mark.parametrize("form", FORMS[:2])
def test_sympy_alone_evaluates_the_json(form):
    """With three queues one limit would hold another index, and a demand of 0 would divide."""
    network = qn.closed([["a", "b"], ["c", 1], [4, "d"]], ["N1", "N2"])
    G = sympy.sympify(json.loads(qn.formula(network, "G", form=form).to_json())["G"])
    value = G.subs({a: 0, b: 1, c: 2, d: 0, N1: 1, N2: 2}).doit()
    assert value == direct_sum.constant(direct_sum.case([[0, 1], [2, 1], [4, 0]], [1, 2]))


@pytest.mark.parametrize("seed", range(8))
def test_the_simplex_integral(seed):
    case = drawn_case(seed + 50, dependent=seed % 2)
    case = replace(case, class_rates=[[]] * 4, copies=[int(m + F(1, 2)) for m in case.copies])
    result = formula_of(case, only="integral")
    drawn = points(case, seed, 999, range(5 if seed % 2 else 3))
    inside = (point for point in drawn if holds(result.integral_conditions, point[0]))
    for values, numbers in (next(inside), next(inside)):
        value = at(result.integral, values).replace(sympy.Integral, integrated)
        assert value == direct_sum.constant(numbers)


def integrated(integrand, *limits):
    """Integrate a polynomial, times e⁻ᵛ over v > 0."""
    integrand = integrand.replace(sympy.exp, lambda _: 1)
    for x, low, high in limits:
        if high == sympy.oo:
            terms = sympy.Poly(integrand, x).terms()
            return sum(coefficient * sympy.factorial(n) for (n,), coefficient in terms)
        primitive = sympy.Poly(integrand, x).integrate().as_expr()
        integrand = primitive.subs(x, high) - primitive.subs(x, low)
    return integrand.expand()


def test_the_integral_with_fractional_copies_and_with_one_queue():
    G = qn.formula(qn.closed(["a", 1], 1, copies=["3/2", 1]), "integral").integral
    assert G.subs(a, 2).doit().simplify() == 4
    G = qn.formula(qn.closed(["a"], 2, think=3), "integral").integral
    assert G.subs(a, 2).doit() == F(29, 2)


def test_the_measures_state_what_keeps_their_denominators_from_zero():
    def shown(network):
        return qn.formula(network, "throughput").to_dict()["measure_conditions"]

    assert shown(qn.closed(["a", "b"], 2)) == [a + b > 0]
    assert shown(qn.closed(["a", 1], 2)) == []
    assert shown(GALLERY["Mixed network"][0]) == [b + d > 0, sympy.Symbol("lambda") > 0]


def test_the_throughput_of_a_station_excludes_a_demand_of_zero():
    assert qn.solve(qn.closed([0, 3], 2)).throughput["q1", "c1"] == 0
    network = qn.closed(["a", 3], 2)
    assert qn.formula(network, "station_throughput").to_text().endswith("where a > 0")
    result = qn.formula(network)
    assert result.measure_conditions == (a > 0,)
    for of in ("station_throughput", result.throughput["q1", "c1"]):
        with pytest.raises(qn.InputError, match="holds only where a > 0"):
            result.to_function(of, exact=True)(a=0)
    assert result.to_function("throughput", exact=True)(a=0) == [F(1, 3)]
    assert result.to_function(result.queue_length["q2", "c1"], exact=True)(a=0) == 2


def test_reading_the_throughputs_of_stations_restricts_no_other_measure():
    result = qn.formula(qn.closed([["a", 0], [1, 1]], [1, 1]))
    result.station_throughput.tolist()
    # These share entries with them: a 0, and the utilization at a demand of 1.
    assert result.to_function("utilization", exact=True)(a=0) == [[0, 0], [F(1, 2), F(1, 2)]]
    assert result.to_function(result.queue_length["q1"], exact=True)(a=0) == [0, 0]


def test_a_single_measure(cli, tmp_path):
    qn.save(TWO_BY_TWO, path := tmp_path / "model.toml")
    data = json.loads(cli("formula", path, "--only", "residence-time", "--format", "json").out)
    assert ("G" in data, data["classes"]) == (False, {})
    assert list(data["stations"]["q1"]["c1"]) == ["residence_time"]
    out = cli("formula", path, "--only", "throughput", "--form", "states").out
    assert out.startswith("G(N1, N2) ")
    assert "= G(N1 - 1, N2)/G(N1, N2)\n" in out
    assert "queue length" not in out
    assert "Integral(" in cli("formula", path, "--only", "integral").out


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (TWO_BY_TWO, {"form": "state"}, "did you mean 'states'"),
        (qn.closed(["a"], 2), {"form": "states"}, "where a population is a symbol"),
        (GALLERY["M/M/1"][0], {"only": "integral"}, "needs a closed network"),
        (
            qn.Network(
                {"c": {"population": "N"}}, {"s": {"demand": 1, "class_rates": {"c": [1, 2]}}}
            ),
            {"form": "finite-difference"},
            "class_rates",
        ),
    ],
)
def test_what_has_no_such_form(network, options, message):
    with pytest.raises(qn.Error, match=message):
        qn.formula(network, **options)


def test_a_pole_of_high_order_takes_indices_for_its_derivative():
    def network(demands, jobs):
        return qn.closed([demands, [1, 2], [4, "1/2"]], jobs, copies=[3, 1, 1])

    result = qn.formula(network(["a", "b"], ["N", "M"]), "G", form="residues")
    assert any(str(index) == "i1" for index in result.G.atoms(sympy.Symbol))
    solved = qn.solve(network([2, 5], [2, 1]), "enumeration")
    assert result.to_function(exact=True)(a=2, b=5, N=2, M=1) == solved.G
