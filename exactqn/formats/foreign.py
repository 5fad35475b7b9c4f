"""The files of other tools that we do not read, known by name so that a refusal can say so."""

import re

from exactqn.runtime.errors import InputError

_JSIM = (
    "is a model of JSIM, JMT's simulator, which exactqn does not read; "
    "import it into JMVA and save it as .jmva, or write it as a TOML model"
)
_QNAP = "is a program for QNAP2, which exactqn does not read; write it as a TOML model"
_LQNS = "is a layered network of LQNS, which exactqn does not read; write a TOML model"
_SIGNS = {
    _JSIM: r"(?i)<(?:\w++:)?(?:archive|sim)[\s/>]",
    _QNAP: r"(?mi)^[ \t]*+/(?:declare|station|control|exec)/",
    _LQNS: r"<lqn-model[\s>]",
}
_EXTENSIONS = {
    _JSIM: ("jsim", "jsimg", "jsimw"),
    _QNAP: ("qnap", "qnap2", "qnp"),
    _LQNS: ("lqn", "lqnx"),
}


def refuse_foreign(text: str, extension: str = "") -> None:
    """Name the tool of a text that could not be read, if its content or extension tells it."""
    by_content = [refusal for refusal, sign in _SIGNS.items() if re.search(sign, text)]
    by_extension = [refusal for refusal, known in _EXTENSIONS.items() if extension in known]
    for refusal in by_content or by_extension:
        raise InputError(refusal) from None
