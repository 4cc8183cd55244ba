"""What the tags that `yaml.dump` writes stand for. Each is rewritten as plain YAML, and nothing is called."""

from __future__ import annotations

import base64
import re
from pathlib import PurePosixPath
from typing import Any

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from lctl.settings.numbers import MAX_VALUES

PREFIX = "tag:yaml.org,2002:"

_PLAIN = {
    ScalarNode: r"(python/)?(str|int|float|bool)|python/(unicode|long)|timestamp|merge",
    SequenceNode: r"seq|python/(list|tuple)",
    MappingNode: r"map|python/dict",
}
_APPLY = "python/object/apply:"


def untagged(node: Node) -> Node:
    """The node as plain lists, mappings and text. Raises ValueError, with advice, for an unknown tag."""
    tag = node.tag.removeprefix(PREFIX)
    if re.fullmatch(_PLAIN[type(node)], tag):
        return node
    try:
        return _rewritten(node, tag)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        if node.tag.startswith("!") and isinstance(node, ScalarNode):
            fix = "remove it, or put the text in quotes"
        else:
            fix = "write plain numbers, text and lists; before yaml.dump, use float(), str() or .tolist()"
        written = node.tag.replace(PREFIX, "!!")
        raise ValueError(f"the tag {written[:90]!r} is not allowed: {fix}") from None


def _rewritten(node: Node, tag: str) -> Node:
    if tag in ("null", "python/none"):
        return _like(node, "null")
    if tag == "set":
        return _like(node, [key for key, _ in node.value])
    if tag == "omap":
        return _mapping(node, [pair for entry in node.value for pair in entry.value])
    if tag == f"{_APPLY}collections.OrderedDict":
        [pairs] = node.value
        return _mapping(node, [pair.value for pair in pairs.value])
    if re.fullmatch(rf"{_APPLY}(builtins\.|__builtin__\.x?)?range", tag):
        values = range(*(int(entry.value) for entry in node.value))
        if len(values) <= MAX_VALUES:
            return _like(node, list(values))
    if re.fullmatch(rf"{_APPLY}pathlib\.(_local\.)?(Pure)?PosixPath", tag):
        return _like(node, str(PurePosixPath(*(entry.value for entry in node.value))))
    if re.fullmatch(rf"{_APPLY}numpy\._?core\.multiarray\.scalar", tag):
        [value] = _array(*node.value)
        return _like(node, value)
    if re.fullmatch(rf"{_APPLY}numpy\._?core\.multiarray\._reconstruct", tag):
        _, shape, dtype, fortran, data = _field(node, "state").value
        sizes = [int(size.value) for size in shape.value]
        # A subclass, such as a masked array or one with units, holds more than its numbers.
        if _field(node, "args").value[0].tag.endswith(":numpy.ndarray"):
            order = "F" if fortran.value == "true" else "C"
            return _like(node, _array(dtype, data).reshape(sizes, order=order)[()])
    raise ValueError(tag)


def _array(dtype: Node, data: Node) -> Any:
    import numpy as np  # Most runs never need it here, and it is slow to import.

    code = _field(dtype, "state").value[1].value + _field(dtype, "args").value[0].value
    # Long doubles differ between machines, and objects would be pointers.
    if not re.fullmatch(r"[<>|](b1|[iu][1248]|f[248]|U[0-9]{1,3})", code):
        raise ValueError(code)
    values = np.frombuffer(base64.b64decode(data.value), code)
    if values.size > MAX_VALUES:
        raise ValueError(values.size)
    return values


def _field(node: Node, name: str) -> Node:
    fields: dict[str, Node] = {key.value: value for key, value in node.value}
    return fields[name]


def _mapping(node: Node, pairs: list[Any]) -> Node:
    if not all(isinstance(key, Node) and isinstance(value, Node) for key, value in pairs):
        raise ValueError(pairs)
    return MappingNode(f"{PREFIX}map", pairs, node.start_mark, node.end_mark)


def _like(node: Node, value: Any) -> Node:
    """The node of a value, at the place of `node`. `str` gives a float32 the digits that were typed."""
    if isinstance(value, Node):
        return value
    if isinstance(value, list) or getattr(value, "shape", ()) != ():
        return SequenceNode(
            f"{PREFIX}seq", [_like(node, one) for one in value], node.start_mark, node.end_mark
        )
    return ScalarNode(f"{PREFIX}str", str(value), node.start_mark, node.end_mark)
