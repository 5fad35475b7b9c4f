"""Values in the output formats."""

import json

from gmpy2 import mpq

from exactqn.numbers.enclosure import Enclosure
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.report.values import Bound, nearest_float


def test_an_enclosure_shows_proven_digits_and_a_bound_is_rounded_outward():
    value = Enclosure("0.66666666", "0.66666667")
    table = Table(("x", "low", "high"), [(value, Bound(value, "down"), Bound(value, "up"))])
    assert table.csv(3).split()[1] == "0.667,0.666,0.667"
    assert table.csv(None).split()[1] == "0.666667,0.666666,0.666667"
    assert nearest_float(Enclosure(1, 3)) == 2


def test_json_is_laid_out_as_by_the_standard_library():
    def data(*numbers):
        return {'é"\n': [numbers, [], {}, None, True, "a\\b"], 3: {"x": {"y": [False]}}}

    class Example(Result):
        _tables = _records = None

        def _data(self):
            return data(1, mpq(-2, 3), mpq(4))

    assert Example().to_json() == json.dumps(data("1", "-2/3", "4"), indent=2)
    assert Example().to_json(2) == json.dumps(data("1", "-0.67", "4"), indent=2)
