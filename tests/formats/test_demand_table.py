import re

import pytest
from gmpy2 import mpq

from exactqn.formats.notation import Notation
from tests.formats.samples import CSV, NETWORK

GERMAN = CSV.replace(",", ";").replace(".", ",")
ROWS = [line.split(",") for line in CSV.splitlines()]


def table(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


LAYOUTS = {
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": table([f'"{c.replace(".", ",")}"' for c in row] for row in ROWS),
    "semicolons and points": table(ROWS, ";"),
    "delimiter line": "sep=;\n" + GERMAN,
    "title with delimiters": "Shop; May 2024,,,\nStations, by demand\n,,,\n" + CSV,
    "empty rows": CSV.replace("\n", "\n,,,\n"),
    "empty columns": table(["", row[0], "", *row[1:], "", ""] for row in ROWS),
    "padding": table(ROWS, "  , "),
    "short rows": CSV.replace(",\n", "\n").rstrip(),
    "Think Time": CSV.replace("think", "Think Time").replace("station", "STATION"),
    "empty corner": "Shop\n" + CSV.replace("station", ""),
    "another corner": "Shop,May\n" + CSV.replace("station", "Device"),
    "names in the last column": table([*row[1:], row[0]] for row in ROWS),
    "class rows first": table([ROWS[0], *ROWS[3:], *ROWS[1:3]]),
    "three decimals": CSV.replace("12,3", "12.000,3.000"),
    "a note": CSV + "# measured in May\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(load, layout):
    assert load(LAYOUTS[layout], "csv") == NETWORK


def test_open_classes_options_and_empty_cells(load):
    network = load(
        "station,web,api,copies,discipline\ncpu,1/3,,2,\nnet,-,0.5,,Delay\n"
        "population,4,\narrival rate,,0.25\n",
        "csv",
    )
    assert network.to_dict() == {
        "classes": {"web": {"population": 4}, "api": {"arrival_rate": mpq(1, 4)}},
        "stations": {
            "cpu": {"demand": {"web": mpq(1, 3)}, "copies": 2},
            "net": {"demand": {"api": mpq(1, 2)}, "discipline": "delay"},
        },
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("12,", '"1,000",'), "line 4: '1,000' is ambiguous.*write 1000 or 1$"),
        (CSV.replace("12,", "1,000,"), "line 4: '1,000' is ambiguous"),
        (GERMAN.replace("12;", "1,000;"), "line 4: '1,000' is ambiguous"),
        (GERMAN.replace("12;", "1.000;"), "line 4: '1.000' is ambiguous"),
        ("station\ta\ncpu\t20\npopulation\t1.000\n", "line 3: '1.000' is ambiguous"),
        ("station;a\ncpu;1,250\npopulation;2\n", "line 2: '1,250' is ambiguous"),
        ("station;a\ncpu;1.250\npopulation;2\n", "line 2: '1.250' is ambiguous"),
        (CSV.replace("0.02", "0,02"), "line 2: '2' is under no column name; a comma"),
        (CSV.replace("7.5,", "7,5"), "line 5: the row 'think' has '5' under 'servers'"),
        (table(zip(*ROWS, strict=True)), "line 1: the table may be transposed"),
        ("class,cpu,population\na,1,2\n", "line 1: the table may be transposed"),
        (table(ROWS[:3]), "no row 'population' or 'arrival_rate'; it may be cut off or transposed"),
        (table(ROWS[1:]), "line 1: the header may be missing"),
        ("cpu,D1\ndisk,D2\npopulation,3\n", "line 1: the header may be missing"),
        (CSV.replace("think", "thnik"), "line 5: is 'thnik' the row 'think'"),
        (CSV.replace("think", "Think (ms)"), r"line 5: is 'Think \(ms\)' the row 'think'"),
        (CSV.replace("population", "populaton"), "line 4: is 'populaton' the row 'population'"),
        (CSV.replace("servers", "servres"), "line 1: .*did you mean 'servers'"),
        (CSV.replace("disk", "cpu"), "line 3: 'cpu' is given twice"),
        (CSV.replace("buy", "café"), "line 1: 'café' is given twice"),
        (CSV.replace("buy", ""), "line 2: '0.05' is under no column name"),
        (CSV.replace("disk", ""), "line 3: the row has no name"),
        (CSV + "Total,1.145,0.08,\n", "line 6: 'Total' would count as a station"),
        (CSV + "tape;1;2;1\n", "line 6: 'tape;1;2;1' has no demands"),
        (CSV.removesuffix(",7.5,\n"), "line 5: the last row stops before the column 'buy'"),
        (CSV.replace("disk", '"disk'), "line 3: a quote is never closed"),
        (CSV.replace("0.03", "-1"), "line 3, stations.disk.demand.buy: must not be negative"),
        (CSV.replace("12,", "1.5,"), "line 4, classes.café.population: must be a whole number"),
        ("just, some, words", "is not a demand table"),
    ],
)
def test_never_guesses(refusal, text, message):
    assert re.search(message, refusal(text, "csv"))


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1,000,000", "1000000"),
        ("1\u202f000", "1000"),
        ("1'234.50", "1234.50"),
        ("0,125", "0.125"),
        ("1234,567", "1234.567"),
        ("2,00E-02", "2.00E-02"),
        ("1,2,3", "1,2,3"),
    ],
)
def test_numbers_with_one_reading(written, plain):
    assert Notation(None).plain(written) == plain
