"""Hostile and damaged files: only `qn.Error` comes out."""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactqn as qn
from exactqn.formats.jmva import read_steps
from exactqn.formats.loading import network_of
from exactqn.formats.source import Source, decode
from exactqn.model.schema import CLASS_KEYS, ROUTE_KEYS, STATION_KEYS
from tests.formats.samples import JMVA, TEXTS

DEEP = 200_000


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize(
    ("number", "kind", "cause"),
    [
        ("1e999999999", qn.LimitError, "--limit exponent="),
        ("1e" + "9" * 30, qn.LimitError, "--limit exponent="),
        ("9" * 1_000_001, qn.LimitError, "--limit digits="),
        ("1/0", qn.InputError, "divides by zero"),
        ("nan", qn.InputError, "not a finite number"),
    ],
    ids=["exponent", "long exponent", "digits", "1/0", "nan"],
)
def test_impossible_numbers(refusal, extension, number, kind, cause):
    if extension in ("toml", "json") and kind is qn.InputError:
        number = f'"{number}"'
    assert cause in refusal(TEXTS[extension].replace("0.03", number), extension, kind)


@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("json", "[" * DEEP + "]" * DEEP),
        ("json", '{"a":' * DEEP),
        ("toml", "a = " + "[" * DEEP),
        ("toml", "a = " + "{b = " * DEEP),
        ("toml", '"a".' * DEEP + "b = 1"),
        ("toml", "[" + "a." * DEEP + "b]"),
        ("jmva", "<model>" * DEEP),
    ],
    ids=range(7),
)
def test_deep_nesting(refusal, extension, text):
    assert "nested more than 64 deep" in refusal(text, extension, qn.LimitError)


def test_nesting_past_python_with_the_limit_lifted(refusal):
    with qn.limits(nesting=math.inf):
        assert "deeper than Python" in refusal("a = " + "[" * 5000, "toml", qn.LimitError)


def test_brackets_in_text_are_no_nesting(load):
    assert load(f'name = "{"[" * 99}" # {"{" * 99}\n' + TEXTS["toml"], "toml").name == "[" * 99


def test_entities_are_not_expanded(refusal):
    levels = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    text = f'<!DOCTYPE model [<!ENTITY e0 "ha">{levels}]><model>&e9;</model>'
    assert "entities are not expanded" in refusal(text, "jmva")


def test_a_small_file_cannot_ask_for_a_huge_model(refusal):
    classes = "".join(f"classes.c{n}.population = 1\n" for n in range(1000))
    stations = "".join(f"stations.q{n}.demand = 1\n" for n in range(1000))
    with qn.limits(memory=1e8):
        message = refusal(classes + stations, "toml", qn.LimitError)
        assert "cells needs" in refusal(
            "station" + ",a" * 1000 + "\nq,1" * 1000, "csv", qn.LimitError
        )
    assert "1,000 stations and 1,000 classes needs an estimated" in message
    assert "too few numbers for 1000000000000 classes" in refusal(f"{10**12} 1 0", "qn")
    assert "MU needs 1000000000000 rates" in refusal(f"1 {10**12} 0 1 1 1 MU 1", "qn")


@pytest.mark.parametrize("extension", ["json", "jmva"])
def test_every_cut_is_refused_where_a_format_has_an_end(extension):
    text = TEXTS[extension].rstrip()
    for end in range(1, len(text)):
        with pytest.raises(qn.InputError):
            network_of(Source("", text[:end], extension))


PIECES = [
    *"\n\t ,;|.=:/-+\"'#[]{}<>&\\0é\x1b\u2028",
    *("", "-1", "1e99999", "1,000", "²", "٣", "nan", "null", "true", "D1", "9" * 5000, "[[", '"""'),
    *("MU", "LAMBDA", "station", "population", "arrival_rate", "think", "copies", "rates"),
    *("routes", "ldstation", "openclass", "whatIf", "algorithm", "Population Mix", "buy", "cpu"),
]
STUDY = JMVA.replace(
    "</model>",
    '<whatIf type="Service Demands" className="buy" stationName="cpu" values="1;2"/>'
    '<solutions iteration="1"><algorithm name="MVA"><normconst logValue="1"/></algorithm>'
    "</solutions></model>",
)


@st.composite
def damaged(draw, text):
    words = re.findall(r"(?s)[\w.]+|.", text)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(words)))
        length = draw(st.sampled_from([1, 1, 1, 0, 2, 7, 1000]))
        words[start : start + length] = [draw(st.sampled_from(PIECES))]
    return "".join(words)


@pytest.mark.parametrize("extension", TEXTS)
@settings(max_examples=200)
@given(data=st.data())
def test_fuzz_damaged_files(extension, data):
    text = data.draw(damaged(TEXTS[extension]))
    with suppress(qn.Error):
        source = Source("", text, data.draw(st.sampled_from([extension, ""])))
        assert network_of(source).classes


@settings(max_examples=200)
@given(damaged(STUDY))
def test_fuzz_jmva_steps(text):
    with suppress(qn.Error):
        assert all(step.network.classes for step in read_steps(text))


@settings(max_examples=200)
@given(st.binary(max_size=40), st.sampled_from(["", *TEXTS]))
def test_fuzz_bytes(content, extension):
    with suppress(qn.Error):
        assert network_of(Source("", decode(content), extension)).classes


VALUES = st.recursive(
    st.sampled_from([0, 1, 2, -1, "1/2", "a", "s", "source", "sink", "delay", "", None, True]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=3,
)


def tables(keys):
    return st.dictionaries(st.sampled_from(keys), VALUES, max_size=2)


@settings(max_examples=200)
@given(tables(CLASS_KEYS), tables(STATION_KEYS), st.lists(tables(ROUTE_KEYS), max_size=1))
def test_fuzz_keys(job_class, station, routes):
    with suppress(qn.Error):
        network = qn.Network(
            {"a": {"population": 1, **job_class}},
            {"s": {"demand": 1, **station}},
            [{"from": "s", "to": "s", **route} for route in routes],
        )
        assert qn.Network.from_dict(network.to_dict()) == network
