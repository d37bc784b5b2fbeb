"""XML from strangers: nothing is fetched, no entity is expanded, and the size is bounded."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from femcrowd import files
from femcrowd.errors import InputError, note

MOST_ELEMENTS, DEEPEST_NESTING = 2_000_000, 100

_QUOTED = r""""[^"]*+"|'[^']*+'"""
_COMMENT = r"<!--(?:[^-]++|-(?!->))*+-->"
_DOCTYPE = re.compile(
    rf"""(?:\s++|<\?[^>]*+>|{_COMMENT})*+"""
    rf"""(<!DOCTYPE(?:[^"'\[>]++|{_QUOTED})*+"""
    rf"""(?:\[(?:[^"'<\]]++|{_QUOTED}|{_COMMENT}|<(?!!--))*+\]\s*+)?>)"""
)
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)([^\W\d][\w.:-]*+);")


def parse_xml(data: bytes) -> Element:
    """The root element. Tags lose their prefix, and attributes keep theirs, as in "xlink:href"."""
    builder, depth, count = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > DEEPEST_NESTING or count > MOST_ELEMENTS:
            raise InputError(
                f"the XML passes the limit of {MOST_ELEMENTS:,} elements, nested "
                f"{DEEPEST_NESTING} deep, at line {parser.CurrentLineNumber}; keep only the plan"
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_doctype(*_: object) -> None:
        raise InputError("not valid XML (its DOCTYPE is broken); remove that")

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_doctype
    parser.buffer_text = True
    try:
        parser.Parse(_without_entities(_decode(data)).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML ({error}); mend it, or export it again") from None
    return builder.close()


def _decode(data: bytes) -> str:
    """Unicode, or else the encoding that the file declares."""
    try:
        return files.decode(data).strip()
    except InputError:
        if not (stated := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200])):
            raise
        try:
            return data.decode(stated[1].decode()).strip()
        except (LookupError, ValueError):
            raise InputError("its text is not in its own encoding; save it as UTF-8") from None


def _without_entities(text: str) -> str:
    """The DOCTYPE is dropped, and references to its entities become plain text."""
    if doctype := _DOCTYPE.match(text):
        text = text[: doctype.start(1)] + "\n" * doctype[1].count("\n") + text[doctype.end(1) :]
    # Illustrator spells its namespaces as entities.
    if used := [name for name in _ENTITY.findall(text) if not name.startswith("ns_")]:
        note(f"XML entities, such as &{used[0][:40]};, are not expanded; what they hold is missing")
    return _ENTITY.sub(r"&amp;\1;", text)
