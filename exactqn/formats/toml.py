"""The model file in TOML."""

import re
import tomllib
from decimal import Decimal

from gmpy2 import mpq

from exactqn.formats.conversion import Conversion
from exactqn.formats.outline import QUOTED_OR_COMMENT, key_lines, nesting_checked, with_plain_spaces
from exactqn.formats.places import with_lines
from exactqn.formats.source import line_at
from exactqn.model.network import Network
from exactqn.model.schema import Keys
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import current_limits, past_limit

# Python can be set to refuse integers from 640 digits on.
_LONG_NUMBER = r"(?<![\w.])[0-9][\w.]{600,}+(?!\s*=)"
_POSITION = r"(?s)(.*) \(at (?:line (\d+), column (\d+)|end of document)\)"
_HINTS = {
    r"=\s*\d+\s*/\s*\d": 'write a fraction in quotes, as in "1/3"',
    r"=\s*\d+,\d": "write a decimal point, and no thousands separator",
    r"=\s*(\.\d|\d+\.(?!\d))": "write a digit on both sides of the point",
    r"[“”‘’]": "use straight quotes",
    r"=\s*[^\W\d]": "write text in quotes",
    r"^[^=\"'#]*[^\x00-\x7f]|^\s*\[[^\"']*\w +\w": "write such a name in quotes",
}


def read(text: str) -> Network:
    keys = _parse(with_plain_spaces(text))
    with with_lines(key_lines(text)):
        return Network.from_dict(keys)


def write(network: Network, conversion: Conversion) -> str:
    import tomli_w

    from exactqn.formats.literals import literal
    from exactqn.formats.writable_keys import writable_keys

    def number(value: mpq) -> Decimal | str:
        """Put fractions, and integers too long for TOML, in quotes."""
        text = literal(value)
        return text if "/" in text or value.denominator == 1 else Decimal(text)

    return tomli_w.dumps(writable_keys(network, conversion, number))


def _parse(text: str) -> Keys:
    """Parse TOML, keeping decimals as text, which the model reads exactly."""
    with nesting_checked(text):
        try:
            return tomllib.loads(_long_integers_as_decimals(text), parse_float=_without_underscores)
        except tomllib.TOMLDecodeError as failure:
            raise _syntax_error(str(failure), text) from None
        except ValueError:
            raise InputError("not valid TOML: a very long integer runs into other text") from None


def _without_underscores(number: str) -> str:
    return number.replace("_", "")


def _long_integers_as_decimals(text: str) -> str:
    """Append `e0` to long integers, which `int` refuses, so that they reach `parse_float`."""
    allowed = current_limits().digits

    def rewritten(token: re.Match[str]) -> str:
        number = token["number"] or ""
        if len(number) > allowed:
            with located(line_at(text, token.start())):
                raise past_limit("digits", f"the number has more than {allowed:,.0f} digits")
        return number + "e0" if _without_underscores(number).isdigit() else token[0]

    if not re.search(_LONG_NUMBER, text):
        return text
    return re.sub(f"{QUOTED_OR_COMMENT}|(?P<number>{_LONG_NUMBER})", rewritten, text)


def _syntax_error(message: str, text: str) -> InputError:
    match = re.fullmatch(_POSITION, message)
    cause, line, column = match.groups() if match else (message, None, None)
    cause = f"not valid TOML: {cause[:1].lower()}{cause[1:200]}"
    if line is None:
        return InputError(f"{cause}; the file may be cut off", line_at(text, len(text.rstrip())))
    written = text.split("\n")[int(line) - 1].strip()
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, written[:500])]
    if "overwrite" in cause or "twice" in cause:
        hints = ["a key or a table may be given only once"]
    cause = "; ".join([f"{cause}, in {quoted(written)}", *hints[:1]])
    return InputError(cause, f"line {line}, column {column}")
