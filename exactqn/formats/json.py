"""The model file in JSON, and the parser that results files share with it."""

import json

from exactqn.formats.conversion import Conversion
from exactqn.formats.literals import literal
from exactqn.formats.outline import key_lines, nesting_checked, with_plain_spaces
from exactqn.formats.places import with_lines
from exactqn.formats.writable_keys import writable_keys
from exactqn.model.network import Network
from exactqn.model.schema import Tree
from exactqn.runtime.errors import InputError, quoted


def read(text: str) -> Network:
    keys = parse_json(text)
    with with_lines(key_lines(text)):
        return Network.from_dict(keys)


def write(network: Network, conversion: Conversion) -> str:
    """Write JSON with decimals in quotes, so that no other program rounds them on the way."""
    keys = writable_keys(network, conversion, literal)
    return json.dumps(keys, indent=2, ensure_ascii=False) + "\n"


def parse_json(text: str) -> Tree:
    """Parse JSON, keeping every number as its text. No key may come twice.

    >>> parse_json('{"think": [0.10, 3, NaN]}')
    {'think': ['0.10', '3', 'NaN']}
    """

    def table(pairs: list[tuple[str, object]]) -> dict[str, object]:
        keys: dict[str, object] = {}
        for key, value in pairs:
            if key in keys:
                raise InputError(f"the key {quoted(key)} is given twice", _repeat_of(key, text))
            keys[key] = value
        return keys

    text = with_plain_spaces(text)
    with nesting_checked(text):
        try:
            return json.loads(
                text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=table
            )
        except json.JSONDecodeError as failure:
            raise _syntax_error(failure) from None


def _repeat_of(key: str, text: str) -> str | None:
    seen = set()
    for path, line in key_lines(text):
        if path[-1:] == (key,):
            if path in seen:
                return f"line {line}"
            seen.add(path)
    return None


def _syntax_error(failure: json.JSONDecodeError) -> InputError:
    cause = f"not valid JSON: {failure.msg[0].lower()}{failure.msg[1:]}"
    cause = cause.removesuffix(" at").removesuffix(" starting")
    rest = failure.doc[failure.pos :].strip()
    if not rest or failure.msg.startswith("Unterminated"):
        cause += "; the file may be cut off"
    else:
        cause += f", at {quoted(rest.partition(chr(10))[0], 30)}"
    return InputError(cause, f"line {failure.lineno}, column {failure.colno}")
