import pytest
from gmpy2 import mpq, mpz

from tests.formats.samples import JSON, NETWORK, TEXTS, TOML

ROUTES = """
[[routes]]
from = "cpu"
to = "disk"

[[routes]]
from = "disk"
to = "cup"
"""


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("0.1000000000000000000000000001", mpq(10**27 + 1, 10**28)),
        ("1e-400", mpq(1, 10**400)),
        ("7" * 5000, mpz("7" * 5000)),
    ],
    ids=["28 digits", "tiny", "5,000 digits"],
)
def test_numbers_are_exact_at_any_length(load, extension, written, value):
    assert load(TEXTS[extension].replace("0.03", written), extension).traffic.service[1][1] == value


def test_long_digits_in_a_name_stay_text(load):
    name = "1" * 5000
    network = load(f'name = "{name}"\n' + TOML.replace("0.03", "1_" + name), "toml")
    assert (network.name, network.stations[1].demand[1]) == (name, mpz("1" + name))


@pytest.mark.parametrize("key", ["Think Time", "think-time", "thinkTime", "THINK"])
def test_spellings_of_a_key(load, key):
    assert load(JSON.replace("think", key), "json") == NETWORK


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("buy = 0.05", "buy = -0.05", "line 11, stations.cpu.demand.buy: must not be negative"),
        ("buy = 0.05", "by = 0.05", "line 11, stations.cpu.demand.by: unknown class 'by'; did"),
        ("1.125", "\n-1", "line 14, stations.disk.demand.café: must not be negative"),
        ("= 3", "= 2.5", "line 6, classes.buy.population: must be a whole number"),
        ("servers = 2", "Servers = 0", "line 10, stations.cpu.servers: must be at least 1"),
        ("servers", "Servres", "line 10, stations.cpu.Servres: unknown key 'Servres'; did you"),
        ("[stations.disk]", "[station.disk]", "line 13, station: unknown key 'station'; did you"),
        ("0.03]\n", "0.03]\n" + ROUTES, "line 22, route 2.to: unknown station 'cup'"),
        ("0.03]\n", "0.0", "line 14: not valid TOML: unclosed array; the file may be cut off"),
        ("7.5", "15/2", 'write a fraction in quotes, as in "1/3"'),
        pytest.param("7.5", "9" * 5000 + "x", "a very long integer runs into", id="long junk"),
        ("7.5", "7,5", "write a decimal point"),
        ("7.5", "7.5\nthink = 1", "may be given only once"),
        ("7.5", "1979-05-27", "line 7, classes.buy.think: expected a number"),
        ('classes."café"', "classes.café", "write such a name in quotes"),
    ],
)
def test_toml_errors_name_the_line(refusal, old, new, message):
    assert message in refusal(TOML.replace(old, new), "toml")


def test_keys_in_comments_and_text_do_not_mislead_the_line(refusal):
    decoys = '# [classes.buy] think = 1\nname = """\n[classes.buy]\nthink = 1\n"""\n'
    message = refusal(decoys + TOML.replace("7.5", "-1"), "toml")
    assert message.startswith("line 12, classes.buy.think")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.05", "-1", "line 4, stations.cpu.demand.buy: must not be negative"),
        ('"disk"', '"cpu"', "line 5: the key 'cpu' is given twice"),
        ('"servers": 2', '"servers": 2, "Servers": 3', "the key 'servers' is given twice"),
        ("0.03]", "0.03 1]", "line 5, column 37: not valid JSON"),
        ("  }\n}\n", "", "the file may be cut off"),
        ('"disk"', r'"\ud800"', "half of a UTF-16 character"),
        (JSON, "[1]", "expected a table of keys, not a list"),
    ],
)
def test_json_errors_name_the_line(refusal, old, new, message):
    assert message in refusal(JSON.replace(old, new), "json")
