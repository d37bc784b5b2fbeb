"""Rewrites a gmsh script so that it can only draw.

gmsh never sees the user's file, but a copy with its includes pasted in and its comments removed.
Commands that only write are skipped, and those that run or load something are refused. gmsh jumps
over If and For blocks without regard to quotes, so every word that is left, in a string or inside a
longer name, is broken up by a mark. The copy thus holds none of these words at all.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from femcrowd import files
from femcrowd.errors import InputError, located, note

MARK = "_0x_"
_REFUSED = {
    **dict.fromkeys(("System", "SystemCall", "NonBlockingSystemCall"), "runs a shell command"),
    **dict.fromkeys(("OnelabRun", "ExternalProcess"), "runs another program"),
    **dict.fromkeys(("StringToName", "S2N"), "can spell any command"),
    **dict.fromkeys(("Include", "Merge", "MergeWithBoundingBox"), "loads a file that is unchecked"),
    **dict.fromkeys(("ShapeFromFile", "ListFromFile"), "loads a file that is unchecked"),
    **dict.fromkeys(("Plugin", "Homology", "Cohomology"), "may write files"),
}
_WRITING = ("Save", "Print", "CreateDir")
_SETTINGS = ("General", "Solver", "Print", "PostProcessing")  # of the program, not of the mesh
_WORDS = re.compile("|".join(f"(?<={w[0]})(?={w[1:]})" for w in (*_REFUSED, *_WRITING, *_SETTINGS)))
_TOKEN = re.compile(r"""//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"]*"|'[^']*'|[A-Za-z_]\w*|\s+|.""", re.S)
_MOST_INCLUDES = 200


@dataclass
class Script:
    """A script's safe text, in pieces, and the file and line that each of its lines came from."""

    pieces: list[str] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    includes: int = 0

    @property
    def text(self) -> str:
        """What gmsh is given."""
        return _WORDS.sub(MARK, "".join(self.pieces))


def drawing_only(path: Path) -> Script:
    """The script in `path`, without whatever reaches beyond its own geometry and mesh."""
    script = Script()
    _paste(script, path, "")
    return script


def _paste(script: Script, path: Path, label: str) -> None:
    # Comments are often in a code page. They are dropped, so only the rest must be Unicode.
    text = files.decode(files.read_bytes(path), errors="surrogateescape")
    tokens, line = [], 1
    for token in _TOKEN.findall(text):
        if not (token.isspace() or token.startswith(("//", "/*"))):
            tokens.append((token, line))
        elif tokens:
            tokens.append((" ", line))
        line += token.count("\n")
    at, last_line = 0, 0
    while at < len(tokens):
        token, line = tokens[at]
        stop = at + 1
        if re.search("[\udc80-\udcff]", token):
            raise InputError(f"line {line} is not valid UTF-8 text; save the file as UTF-8")
        if token in (*_REFUSED, *_WRITING, *_SETTINGS, "Printf", "Mesh", "Exit"):
            stop = next((n for n in range(at, len(tokens)) if tokens[n][0] == ";"), at) + 1
            words = [word for word, _ in tokens[at:stop] if word != " "]
            with located(f"line {line}"):
                if _is_skipped(script, words, path, f"{label}line {line}"):
                    at, last_line = stop, 0
                    continue
            token, stop = "Abort" if words == ["Exit", ";"] else token, at + 1
        if line != last_line:
            script.pieces.append("\n" if script.origins else "")
            script.origins.append(f"{label}line {line}")
        script.pieces.append(token)
        script.origins += [f"{label}line {line}"] * token.count("\n")
        at, last_line = stop, line


def _is_skipped(script: Script, words: list[str], path: Path, where: str) -> bool:
    """Deal with one statement. False if it stays as it is."""
    command, is_option = words[0], words[1:2] == ["."] and "=" in words
    name = words[1][1:-1] if len(words) == 3 and words[1][0] in "\"'" else ""
    if name and (command == "Include" or (command == "Merge" and name.lower().endswith(".geo"))):
        script.includes += 1
        if script.includes > _MOST_INCLUDES or (path.parent / name).resolve() == path.resolve():
            raise InputError("the includes go round in a circle; remove one")
        with located(name):
            _paste(script, path.parent / name, f"{name}, ")
        return True
    if command in _REFUSED and words[1:2] != ["="]:
        raise InputError(
            f"{command} {_REFUSED[command]}; remove it, or if you trust the script, mesh it with "
            "femcrowd mesh --allow-commands --out FILE.msh"
        )
    if is_option:
        return command in _SETTINGS or (command == "Mesh" and words[2].startswith("Save"))
    redirects = command == "Printf" and (")", ">") in pairwise(words)
    if redirects or (command in _WRITING and re.match(r"[\w\"']", "".join(words[1:2]))):
        note(f"skipped {command} in {where} of the script, since it writes to the disk")
        return True
    return command == "Printf"
