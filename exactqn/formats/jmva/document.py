"""The XML of a `.jmva` file, as elements whose tags and attribute names are in lower case."""

import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString, errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from exactqn.formats.foreign import refuse_foreign
from exactqn.formats.outline import too_deep
from exactqn.runtime.errors import InputError, quoted
from exactqn.runtime.limits import current_limits

# The attribute under which an element keeps a comment inside it. No XML name has a space.
COMMENT = "a comment"
_ENDS_EARLY = {
    errors.XML_ERROR_NO_ELEMENTS,
    errors.XML_ERROR_UNCLOSED_TOKEN,
    errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
}


class _Builder(TreeBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.open: list[Element] = []
        self.levels = current_limits().nesting

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        if len(self.open) + 1 > self.levels:
            raise too_deep()
        trimmed = {_plain(name): value.strip() for name, value in attributes.items()}
        self.open.append(super().start(_plain(tag), trimmed))
        return self.open[-1]

    def end(self, tag: str, /) -> Element:
        self.open.pop()
        return super().end(_plain(tag))

    def comment(self, text: str | None, /) -> Element:
        if self.open:
            self.open[-1].set(COMMENT, (text or "").strip())
        return super().comment(text)


def parse_model(text: str) -> Element:
    parser = DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    try:
        parser.feed(_without_preamble(text))
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("has a DOCTYPE, whose entities are not expanded; remove it") from None
    except ParseError as failure:
        reason = ErrorString(failure.code)
        advice = "; the file may be cut off" if reason in _ENDS_EARLY else ""
        line, column = failure.position
        place = f"line {line}, column {column + 1}"
        raise InputError(f"not valid XML: {reason}{advice}", place) from None
    if root.tag != "model":
        refuse_foreign(text)
        raise InputError(f"is not a JMVA model: its root is {quoted(root.tag)}, not 'model'")
    return root


def only_child(parent: Element, tag: str) -> Element:
    found = parent.findall(tag)
    if len(found) != 1:
        raise InputError(f"<{parent.tag}> needs one <{tag}>, but has {len(found)}")
    return found[0]


def attribute(element: Element, name: str) -> str:
    if not (value := element.get(name.lower())):
        raise InputError(f"<{element.tag}> lacks the attribute {name!r}")
    return value


def entries(text: str | None) -> list[str]:
    """Return the numbers of a list that semicolons separate."""
    return [entry.strip() for entry in (text or "").strip().removesuffix(";").split(";")]


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()


def _without_preamble(text: str) -> str:
    """Blank out the declaration, which the decoder has read, and any title above it."""
    preamble = re.match(r"[^<]*+(?:<\?xml\s[^>]*+>)?", text, re.IGNORECASE)
    end = preamble.end() if preamble else 0
    return re.sub(".", " ", text[:end]) + text[end:]
