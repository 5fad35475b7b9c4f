"""With `strict`, no wrong value is passed over, and the usual ways to print a right one pass."""

import pytest

import exactqn as qn

TINY = qn.closed([2, 3], 2)  # G = 19, X = 5/19, Q = 14/19 and 24/19; with one job, X = 1/5
CSV = "station,Q,U\nq1,0.736842,0.526316\nq2,1.26316,0.789474\n"
ALIGNED = CSV.replace(",", "   ")


@pytest.fixture
def check(tmp_path):
    def verify(text, network=TINY, **options):
        (tmp_path / "out.txt").write_text(text, "utf-8")
        return qn.verify(network, tmp_path / "out.txt", **{"strict": True} | options)

    return verify


@pytest.mark.parametrize(
    ("text", "right", "count"),
    [
        ("G = 19\nX = @ jobs/s\n", "0.263158", 2),
        ("G: 19\nThroughput: @ per second\n", "0.263158", 2),
        ("G = 19, X = 0.263158; R = @\n", "7.6", 3),
        ("X=0.263158 R=@\n", "7.6", 2),
        ("G = 19\nQ =\n\n   0.7368   @\n\nX = 0.2632\n", "1.2632", 4),
        ("G = 19\nQ =\n\n   0.7368\n   @\n", "1.2632", 3),
        ("Throughput: @\n" + CSV, "0.263158", 5),
        (CSV + "\nThroughput: @\n", "0.263158", 5),
        (ALIGNED.replace("q2", "\nq2").replace("1.26316", "@"), "1.26316", 4),
        ("station,R\nq1,2.80 ms\nq2,@ms\n", "4.80", 2),
        ("station R X\nq1 2.80 s 0.263 req/s\nq2 @ sec 0.263 req/s\n", "4.80", 4),
        ("station;R\nq1;2,80 s\nq2;@ s\n", "4,80", 2),
        ("population,X\n1,@\n", "0.200", 1),
        ("population,measure,station,class,value\n1,throughput,,c1,@\n", "0.200", 1),
        (CSV + "total,2.00000,@\n", "1.31579", 5),
        ("station,X\nq1,0.263158\nq2,0.263158\ntotal,@\n", "0.526316", 2),
        ("station,residence time\nq1,2.80\nq2,4.80\nsum,@\n", "7.60", 2),
        ("measure,station,class,value\nG,,,19\nbottleneck,q2,,@\n", "0.789474", 2),
    ],
)
def test_a_right_value_passes_and_a_wrong_one_fails(check, text, right, count):
    report = check(text.replace("@", right))
    assert (report.ok, len(report.values)) == (True, count)
    assert not check(text.replace("@", "9" + right[1:])).ok


def test_a_total_is_still_the_class_s_value_where_it_is_no_sum(check):
    report = check("station,X\nq1,0.263158\nq2,0.263158\ntotal,0.263158\n")
    assert (report.ok, len(report.values)) == (True, 3)


def test_one_step_of_a_sweep_is_not_judged_at_the_model_s_population(check):
    assert check("population,X\n1,0.263158\n").failures
    assert check("population,X\n2,0.263158\n").ok


@pytest.mark.parametrize(
    "text",
    [
        "G = 19\nX = 0.9 # per cycle\n",
        "G = 19\nThe result is X = np.float64(0.9)\n",
        "G = 19\nThroughput is 0.9\n",
        "G = 19\nX = None\n",
        "G = 19\nX =\n",
        "G = 19\nthroughput   Infinity\n",
        "measure      class  value\nG                      19\nthroughput   c1      ****\n",
        "measure      class  value\nG                      19\nthroughput   c1         ∞\n",
        "G = 19\nbottleneck: q1\n",
        "X,0.9\n\n" + CSV,
        CSV + "# X = 0.9\n",
        "class   X\nc1   0.9\n\n" + CSV,
        ALIGNED + "\nclass  Thru\nc1  0.9\n",
        ALIGNED.replace("1.26316   0.789474", "error   error"),
        ALIGNED.replace("1.26316   0.789474", "*******   ********"),
        "| station | Q |\n|---|---|\n| q1 | 0.736842 |\n| q2 | **9.26316** |\n",
        "station,customers,U\nq1,5,0.526316\nq2,7,0.789474\n",
        "measure,station,class,value,Q\nG,,,19,7\n",
        "X[1] = 0.263158\nutilization = 0.9 0.9\n",
        '{"G": 19, "X": []}',
        '*** SYSTEM Performance ***\nWorkload: "c1"\nMean Throughput  0.2632  Job/Sec\n'
        "Response Time  -1.#IND  Sec\n",
    ],
)
def test_what_is_not_read_is_counted(check, text):
    assert not check(text).ok
    lenient = check(text, strict=False)
    assert lenient.ok
    assert lenient.unmatched


def test_talk_and_inputs_are_no_results(check):
    before = "MVA solver 1.2\nSolving 2 stations\n\nstation demand\nq1 2\nq2 3\n\n"
    report = check(f"{before}{ALIGNED}\nDone in 0.3 s\nElapsed: 300 ms\n")
    assert (report.ok, len(report.values)) == (True, 4)


def test_two_units_of_time_are_refused(check):
    with pytest.raises(qn.InputError, match=r"line 3.*mix the units 's' and 'ms'"):
        check("station,R\nq1,2.8 s\nq2,4.8 ms\n")


@pytest.mark.parametrize("exact_seconds", [0, 3])
@pytest.mark.parametrize(
    ("demands", "named", "ok"),
    [
        ([2, 3], ["q2"], True),
        ([2, 3], ["q1"], False),
        ([2, 3], ["q2", "q1"], False),
        ([3, 2, 3], "q3", True),
        (["1.00000000000001", 1], ["q2"], True),
        (["1.000000001", 1], ["q2"], False),
    ],
)
def test_the_bottleneck(demands, named, ok, exact_seconds):
    results = {"jobs": 2.0, "bottleneck": named}
    report = qn.verify(qn.closed(demands, 2), results, strict=True, exact_seconds=exact_seconds)
    assert report.ok == ok
    assert ok or "the highest utilization is at" in report.to_text()


def test_the_bottleneck_of_a_sweep_or_with_an_unknown_name():
    steps = [{"population": 1, "G": 5, "bottleneck": ["q2"]}]
    assert qn.verify(TINY, steps, strict=True).ok
    steps.append({"population": 2, "G": 19, "bottleneck": ["q1"]})
    assert qn.verify(TINY, steps).first_failure == 2
    assert qn.verify(TINY, {"G": 19, "bottleneck": ["cpu"]}).unmatched


def test_the_correction_factor():
    pool = qn.closed([2, 3], 2, servers=[2, 1])  # H = 2 + 6 + 9, and with σ = (1, 3), G = 13
    assert qn.verify(pool, {"correction_factor": "17/13"}, strict=True).ok
    assert qn.verify(pool, {"correction_factor": "17/14"}).failures
