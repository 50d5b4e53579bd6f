"""TOML as people write it: forgiving of spelling, strict about keys, and laid out to be read."""

from __future__ import annotations

import io
import os
import re
import tomllib
from collections.abc import Collection, Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..states import Labels
from ..tables.text import encoding_of, key

MAX_BYTES = 1 << 30
MAX_DEPTH = 12

_BLOCK = 1 << 16
_MAY_BE_TRUE = re.compile("hidden|dayfirst|yearfirst|where|states|initial|replace|falling")
_HINTS = (
    (r"^```", "remove the ``` lines"),
    (r"[“”‘’]", 'use straight quotes (")'),
    (r"\\", "write paths with / or between single quotes"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"[\s\[,=]\.\d|\d\.(\s|,|\]|$)", "give a digit on both sides of a decimal point"),
    (r"\d\s*/\s*\d", "write fractions as decimals"),
    (r"\b(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"^[^\"'=\[]*\w[ ,]+\w[^=]*=", "put a name with spaces or commas between quotes"),
    (r"=\s*\[?\s*[^\W\d]", "put text between quotes"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The document in a file of any common encoding."""
    with open(Path(path).expanduser(), "rb") as file:
        # One read of up to the limit would reserve all of it, and a pipe does not tell its size.
        content, size = bytearray(), os.fstat(file.fileno()).st_size
        while block := file.read(_BLOCK):
            content += block
            checks.within_limit(max(size, len(content)), MAX_BYTES, "its size", "merge states")
    cure = "save it as UTF-8"
    try:
        text = content.decode(encoding_of(io.BytesIO(content), cure)).rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"its text is damaged; {cure}") from None
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff")
    try:
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text copied from a web page has no-break spaces.
            document = tomllib.loads(text.replace("\xa0", " "))
    except RecursionError:
        raise InputError("its lists are nested too deeply") from None
    except ValueError as cause:
        number = re.search(r"at line (\d+)", str(cause))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
        hint = next((hint for sign, hint in _HINTS if re.search(sign, line[:500])), "correct it")
        raise InputError(f"it is not valid TOML: {cause} in {checks.brief(line)}; {hint}") from None
    _check_values(document, "", 0)
    return document


def _check_values(value: Any, name: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested too deeply")
    if isinstance(value, dict):
        for part, entry in value.items():
            _check_values(entry, f"{name}.{part}".lstrip("."), depth + 1)
    elif isinstance(value, list):
        for entry in value:
            if type(entry) is not float:
                _check_values(entry, name, depth + 1)
    elif isinstance(value, bool) and not _MAY_BE_TRUE.search(key(name)):
        raise InputError(f"{name} has {str(value).lower()}; give a number, or text between quotes")


def section(
    table: Any, name: str, known: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """`table` with its keys in their proper spelling. An unknown or absent key is an error."""
    if not isinstance(table, dict):
        raise InputError(f"{name} is {checks.brief(table)}; give a table with {', '.join(known)}")
    result = {}
    for given, value in table.items():
        if (proper := word(given)) not in known:
            raise InputError(
                f"{name} has the unknown key {given!r}; {checks.suggestion(given, known)}"
            )
        if proper in result:
            raise InputError(f"{name} has {proper!r} twice; remove one")
        result[proper] = value
    for needed in required:
        if needed not in result:
            raise InputError(f"{name} lacks the key {needed!r}; add it")
    return result


def word(text: Any) -> Any:
    """A keyword in lower case with underscores. What is not text stays as it is."""
    return re.sub("[- ]", "_", key(text)) if isinstance(text, str) else text


def label_named(text: Any, states: Labels, name: str) -> Hashable:
    """The state that `text` names: exactly if it can, or else whatever its spaces and case."""
    for spell in (repr, str, key, lambda label: key(label).replace(" ", "")):
        if len(matches := [label for label in states if spell(label) == spell(text)]) == 1:
            return matches[0]
    hint = checks.suggestion(text, states)
    raise InputError(f"{name} has the unknown state {checks.brief(text)}; {hint}")


def by_label(value: Any, states: Labels, name: str) -> Any:
    """A table with the states' own labels for keys. What is not a table stays as it is."""
    if not isinstance(value, dict):
        return value
    result = {}
    for text, entry in value.items():
        if (label := label_named(text, states, name)) in result:
            raise InputError(f"{name} has the state {label!r} twice; remove one")
        result[label] = entry
    return result


def dumps(document: Mapping[str, Any]) -> str:
    """TOML text with a matrix row on each line. Entries that are None are left out."""
    tables = {name: table for name, table in document.items() if isinstance(table, dict)}
    blocks = [_entries({name: v for name, v in document.items() if name not in tables})]
    blocks += [f"[{name}]\n{_entries(table)}" for name, table in tables.items()]
    return "\n".join(filter(None, blocks))


def _entries(table: Mapping[str, Any]) -> str:
    pairs = [(name, value) for name, value in table.items() if value is not None]
    return "".join(f"{_key(name)} = {_laid_out(value, '')}\n" for name, value in pairs)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _laid_out(value: Any, indent: str) -> str:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not (isinstance(value, list) and value and isinstance(value[0], list | dict)):
        return _inline(value)
    inner = indent + "    "
    return "[\n" + "".join(f"{inner}{_laid_out(row, inner)},\n" for row in value) + indent + "]"


def _inline(value: Any) -> str:
    import tomli_w

    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if type(value) is float:
        return repr(value)
    return tomli_w.dumps({"k": value}).removeprefix("k = ").removesuffix("\n")
