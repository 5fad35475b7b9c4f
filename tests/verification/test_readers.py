"""The layouts and conventions of other solvers, `strict`, and sweeps."""

import json
import math
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactqn as qn
from exactqn.formats.source import Source
from exactqn.verification.readers import read_file
from tests.support import ROOT
from tests.verification.printouts import PRINTERS, printout, truth

TINY = qn.closed([2, 3], 2)  # G = 19, X = 5/19, Q = 14/19 and 24/19
# An M/M/1 queue of load 1/2, visited twice: Q = 1, and 2 time units a visit.
OPEN = qn.Network({"web": {"arrival_rate": 0.25}}, {"cpu": {"service": 1, "visits": 2}})


@pytest.fixture
def check(tmp_path):
    def verify(network, text, **options):
        (tmp_path / "out.txt").write_text(text, "utf-8")
        return qn.verify(network, tmp_path / "out.txt", **{"strict": True} | options)

    return verify


def frame(t):
    rows = [(c.station, c.job_class, float(c.Q), float(100 * c.U)) for c in t.cells]
    return pd.DataFrame(rows, columns=["station", "class", "queue length", "util %"])


@pytest.mark.parametrize(
    "shape",
    [
        lambda f: f,
        lambda f: f.set_index("station"),
        lambda f: f.set_index(["station", "class"]),
        lambda f: f.set_index("station").rename_axis(None),
        lambda f: f.iloc[::-1, ::-1],
    ],
)
def test_a_frame_and_its_prints(check, shape):
    t = truth(1)
    table = shape(frame(t))
    reports = [qn.verify(t.network, table, strict=True)]
    reports += [check(t.network, text) for text in (table.to_string(), table.to_csv())]
    assert [(report.ok, len(report.values)) for report in reports] == [(True, 2 * len(t.cells))] * 3


def test_records_in_json(check):
    t = truth(1)
    assert check(t.network, frame(t).to_json(orient="records", double_precision=15)).ok


def test_a_nan_that_pandas_leaves_empty_fails(check):
    t = truth(1)
    table = frame(t)
    table.loc[2, "queue length"] = math.nan
    assert [v.problem for v in qn.verify(t.network, table).failures] == ["NaN"]
    assert [v.problem for v in check(t.network, table.to_csv()).failures] == ["missing"]
    assert [v.problem for v in check(t.network, table.to_string()).failures] == ["NaN"]


def test_the_table_of_solve_verifies(check):
    solution = qn.solve(truth(1).network)
    report = check(solution.network, solution.to_text())
    assert report.ok
    assert {"G", "cycle_time", "utilization"} <= {value.measure for value in report.values}


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("G,X,R\n19,0.26316,7.6\n", 3),
        ("class  X        R\nc1     0.26316  7.6\n\nqueue  Q\nq1     0.73684\nq2     1.26316\n", 4),
        (
            "station  class  Q      X\nq1       c1     0.737  0.263\ntotal           2.000\n",
            3,
        ),
        ("# station Q\nq1 0.73684\nq2 1.26316\nlog(G) = 2.9444\n", 3),
        (
            "+------+-------+\n| node | Q     |\n+------+-------+\n| q1   | 0.737 |\n",
            1,
        ),
        ("station,demand,servers,U,remark\nq1,2,1,52.63%,idle\nq2,3,1,78.95%,busy\n", 2),
        ("station,Q,G\nq1,0.73684,19\nq2,1.26316,\n", 3),
    ],
)
def test_other_tables(check, text, count):
    report = check(TINY, text)
    assert (report.ok, len(report.values)) == (True, count)


@pytest.mark.parametrize(
    ("results", "measure"),
    [
        ({"R": 7.6}, "response_time"),
        ({"R": [7.6]}, "response_time"),
        ({"R": {"c1": 7.6}}, "response_time"),
        ({"R": [2.8, 4.8]}, "residence_time"),
        ({"R": [[2.8], [4.8]]}, "residence_time"),
        ({"R": {"q2": 4.8}}, "residence_time"),
        ({"closed_G": 19}, "closed_G"),
        ({"totals": {"stations": {"q1": {"utilization": "10/19"}}}}, "utilization"),
    ],
)
def test_usual_names(results, measure):
    report = qn.verify(TINY, results, strict=True)
    assert (report.ok, {value.measure for value in report.values}) == (True, {measure})


def test_the_constant_of_the_closed_classes(check):
    """The open class leaves half of the queue, so the closed one has the demands 6 and 1."""
    classes = {"web": {"arrival_rate": 0.5}, "batch": {"population": 2}}
    mixed = qn.Network(classes, {"cpu": {"demand": [1, 3]}, "disk": {"demand": [0, 1]}})
    report = check(mixed, f"== Performance Metrics ==\nG = 43\nlog(G) = {math.log(43)}\n")
    assert (report.ok, {v.measure for v in report.values}) == (True, {"closed_G", "log_closed_G"})
    assert "factor of the open classes" in qn.verify(mixed, {"closed_G": 86.0}).hints[0]
    pooled = qn.Network(classes, {"cpu": {"demand": [1, 3], "servers": 2}})
    assert len(qn.verify(pooled, {"closed_G": 1, "X": {"web": 0.5}}).unmatched) == 1


def test_lines_source_sink_chains_and_system(check):
    report = check(
        OPEN,
        "Node    JobClass  QLen  Util  RespT  ResidT  ArvR  Tput\n"
        "In      web          0     0      0       0     0  0.25\n"
        "cpu     web          1   0.5      2       4   0.5   0.5\n"
        "Sink    web          0     0      0       0  0.25     0\n\n"
        "Station  Chain   QLen  RespT\ncpu      Chain1     1      2\n\n"
        "Chain   JobClasses  SysRespT  SysTput\nChain1  (web)              4     0.25\n",
    )
    assert (report.ok, len(report.values)) == (True, 12)


@pytest.mark.parametrize("node", ["Source", "Sink"])
def test_no_flow_at_lines_source_or_sink_is_wrong_for_an_open_class_only(check, node):
    table = f"Node,JobClass,QLen,ArvR,Tput\n{node},@,0,0,0\n"
    assert len(check(OPEN, table.replace("@", "web") + "cpu,web,1,0.5,0.5\n").failures) == 1
    assert check(TINY, table.replace("@", "c1") + "q1,c1,0.7368,0.2632,0.2632\n").ok


def test_line_counts_residence_by_the_reference():
    stations = {"users": {"discipline": "delay", "service": 1, "visits": 2}}
    stations["cpu"] = {"service": 3, "visits": 4}
    network = qn.Network({"a": {"population": 1, "reference": "users"}}, stations)
    row = {"Station": "cpu", "JobClass": "a", "RespT": 3, "ResidT": 6}
    assert qn.verify(network, [row], strict=True).ok
    assert not qn.verify(network, [row | {"ResidT": 12}]).ok


def test_lines_own_conventions_are_not_checked():
    stations = {"users": {"discipline": "delay", "service": 1, "visits": 2}}
    stations["cpu"] = {"service": 3, "rates": [1, 1.5]}
    network = qn.Network({"a": {"population": 1, "reference": "users"}}, stations)
    rows = [{"Station": "cpu", "JobClass": "a", "RespT": 3, "Util": 9}]
    rows += [{"JobClass": "a", "SysTput": 9}]
    report = qn.verify(network, rows, strict=True)
    assert (report.ok, report.failures) == (False, ())
    assert [text.partition(": ")[2] for text in report.unmatched] == [
        "LINE has its own Util where rates vary",
        "LINE counts other cycles than the model",
    ]


@pytest.mark.parametrize(
    ("results", "cause"),
    [
        (19, "expected measures by name"),
        ([19], "row 1: expected a row with the keys"),
        ([{"speed": 19}], "found no results"),
        ([{"measure": "G", "value": 19}, {"measure": "G"}], "row 2: expected a row with the keys"),
        ([{"vary": {"stations.q1.demand": 2}, "G": 19}, {"G": 19}], "lacks the table 'vary'"),
    ],
)
def test_an_object_that_holds_no_results(results, cause):
    with pytest.raises(qn.InputError, match=cause):
        qn.verify(TINY, results)


def test_waiting_is_not_checked_where_the_speed_varies():
    network = qn.Network({"a": {"population": 2}}, {"s": {"demand": 1, "rates": [1, 1.5]}})
    report = qn.verify(network, {"Q": [2], "waiting_time": [[0.3]]})
    assert "constant speed" in report.unmatched[0]


def test_qnap2s_source_and_simulation(check):
    report = check(
        OPEN,
        " *  NAME    *  SERVICE * BUSY PCT *  CUST NB * RESPONSE *  SERV NB *\n"
        " * SRC      * 4.000    * 1.000    * 1.000    * 4.000    *      2500*\n"
        " * CPU      * 1.002    *0.5010    * 1.004    * 2.006    *      5001*\n"
        " *   +/-    *0.2000E-01*0.1000E-01*0.5000E-01*0.9000E-01*          *\n",
        tolerance=0.01,
    )
    assert (report.ok, len(report.values)) == (True, 4)


@pytest.mark.parametrize("gap", ["", " " + "*" * 20, "\f PAGE 2"])
def test_qnap2s_table_goes_on_after_a_gap(check, gap):
    table = f" * NAME * CUST NB *\n * Q1 * 0.7368 *\n{gap}\n * Q2 * @\n\n *** END OF RUN ***\n"
    report = check(TINY, table.replace("@", "1.263 *"))
    assert (report.ok, len(report.values)) == (True, 2)
    assert check(TINY, table.replace("@", "1.265 *")).failures
    assert "line 4: the row does not fit" in check(TINY, table.replace("@", "1.2")).unmatched[0]


def test_a_vast_population_or_time_limit():
    assert qn.verify(TINY, {"G": 19}, exact_seconds=10**400).ok
    report = qn.verify(TINY, [{"population": "1e5000", "X": "0.3334"}])
    assert f"first at population 1{'0' * 5000};" in report.to_text()


def test_a_vast_exponent_in_place_of_a_placeholder_is_refused(check):
    t, vast = truth(0), "1e99999999999"
    with pytest.raises(qn.LimitError, match="the exponent of"):
        check(t.network, printout("PDQ", t)[0].replace("10000.0000", vast))
    table = f" * NAME * BUSY PCT *\n * SRC * {vast} *\n * CPU * 0.5 *\n"
    assert "unknown station 'SRC'" in check(OPEN, table).unmatched[0]


@pytest.mark.parametrize("layout", ["PDQ", "QNAP2", "mp_pfqn"])
def test_a_reader_says_what_it_applied_and_left_out(check, layout):
    text = printout(layout, truth(3))[0] + printout(layout, truth(1))[0]
    report = check(truth(1).network, text)
    assert (report.failures, len(report.unmatched), report.ok) == ((), 1, False)
    assert f"read as {layout}'s" in report.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("It went well.\n", "station,class,queue_length,utilization"),
        ("0.26\n0.73 1.26\n", "station,class,queue_length,utilization"),
        ("Q,U\n0.7,0.5\n1.2,0.8\n", "need a column 'station'"),
        ("station,node,Q\nq1,q2,1\n", "twice"),
        ("  station  Q  \\\n0      q1  0.7\n", "to_string"),
        ("Q[1] =\t0.7\t0.2\t(total: 0.9)\n", "another model"),
        ("X[0] = 0.26\n", "counts from 1"),
        (" *  name  * busy pct *  cust nb *\n * q1  *0.5263  *0.73", "cut off"),
        ('*** SYSTEM Performance\nWorkload: "c1"\nMean throughput   0.2', "cut off"),
        ("*** PDQ Model INPUTS\n", "no values"),
    ],
)
def test_what_is_not_understood(check, text, cause):
    with pytest.raises(qn.InputError, match=cause):
        check(TINY, text)


@pytest.mark.parametrize("layout", ["LINE", "PDQ", "QNAP2"])
def test_text_copied_from_a_terminal_or_a_page(check, layout):
    text, numbers = printout(layout, truth(1))
    text = "".join(f"\x1b[1;32m{line}\x1b[0m\n" for line in text.replace(" ", "\xa0").splitlines())
    report = check(truth(1).network, text)
    assert (report.ok, len(report.values)) == (True, len(numbers))


def test_lines_table_from_a_spreadsheet(check):
    report = check(OPEN, "Station;Job Class;Q Len;Resp T;Arv R\ncpu;web;1,0000;2,0000;0,5000\n")
    assert (report.ok, len(report.values)) == (True, 3)


def test_a_word_hides_no_column_of_numbers(check):
    report = check(TINY, "station,Q,speed\nq1,0.737,fast\nq2,1.263,7\n")
    assert (report.ok, len(report.unmatched)) == (False, 2)


def test_nothing_beside_a_table_is_passed_over(check):
    report = check(TINY, "G = 20\nstation,Q\nq1,0.737\nq2,1.263\nX = 0.5\n")
    assert ({v.measure for v in report.failures}, report.unmatched) == ({"G", "throughput"}, ())
    report = check(TINY, "G = 19\nstation  Q  U\nq1  0.737  0.526  7  7\n")
    assert (report.failures, len(report.unmatched)) == ((), 1)


def test_a_ragged_row_is_not_passed_over(check):
    report = check(TINY, "station  Q  U\nq1  0.737  0.526\nq2  1.263  0.789  5\n")
    assert (report.ok, report.unmatched) == (False, ("line 3: the row does not fit the header",))


@given(
    st.sampled_from(sorted(PRINTERS)), st.integers(0, 900), st.integers(0, 60), st.text(max_size=3)
)
def test_a_damaged_printout_gives_entries_or_our_error(layout, start, length, filler):
    text = printout(layout, truth(1))[0]
    damaged = Source("out", text[:start] + filler + text[start + length :], "")
    with suppress(qn.Error):
        assert all(entry.place for entry in read_file(damaged, truth(1).network).entries)


def test_strict_fails_on_what_was_not_checked(cli, tmp_path):
    qn.save(TINY, model := tmp_path / "m.toml")
    (results := tmp_path / "r.csv").write_text("station,Q,utilzation\nq1,0.737,9\nq2,1.263,9\n")
    ending = "2 not checked: unknown measure 'utilzation'; did you mean 'utilization'?\n"
    lenient, strict = cli("verify", model, results), cli("verify", model, results, "--strict")
    assert (lenient.status, strict.status) == (0, 1)
    assert lenient.out.endswith(ending)
    assert strict.out.endswith(ending)
    assert strict.out.splitlines()[-1].startswith("FAILED")
    assert not json.loads(cli("verify", model, results, "--strict", "--format", "json").out)["ok"]


TWO = qn.closed([[2, 1], [3, 5]], [2, 3], think=[1, 0])


@pytest.mark.parametrize("job_class", TWO.class_names)
@pytest.mark.parametrize("form", ["to_json", "to_csv"])
def test_a_sweep_verifies_whichever_class_grows(check, job_class, form):
    report = check(TWO, getattr(qn.sweep(TWO, job_class, 4), form)(12))
    assert (report.ok, report.first_failure) == (True, None)
    assert [step.population for step in report.populations] == [0, 1, 2, 3, 4]
    assert repr(job_class) in report.notes[0]


def test_a_sweep_shows_where_the_digits_go(check):
    """Two equal queues have X = N / (N + 1). The error grows a hundredfold with each job."""
    values = {N: N / (N + 1) * (1 + 2 * 100.0 ** (N - 8)) for N in range(1, 8)}
    steps = [{"population": N, "throughput": [X]} for N, X in values.items()]
    table = "N  X\n" + "".join(f"{N}  {X!r}\n" for N, X in values.items())
    network = qn.closed([1, 1], 1)
    for report in qn.verify(network, steps, tolerance=1e-9), check(network, table, tolerance=1e-9):
        assert [step.correct_digits for step in report.populations] == [13, 11, 9, 7, 5, 3, 1]
        assert "first at population 4" in report.to_text().splitlines()[-1]
        assert json.loads(report.to_json())["first_failure"] == "4"
        assert report.hints == ()


def test_a_sparse_sweep_needs_no_pass_over_all_populations():
    steps = [{"population": N, "X": f"{N}/{N + 1}"} for N in (10, 3000)]
    assert qn.verify(qn.closed([1, 1], 1), steps).correct_digits == math.inf


CORPUS = ROOT.parent / "shared" / "corpus" / "results"


@pytest.mark.skipif(not CORPUS.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize(
    ("model", "results"),
    [
        ("mc-test.csv", "mc-test.out"),
        ("spam.csv", "spam.out"),
        ("2-class.jmva", "2-class.output"),
        ("multiserver.jmva", "multiserver.output"),
    ],
)
def test_real_reports_pass(model, results):
    assert qn.verify(CORPUS / model, CORPUS / results, strict=True).ok
