"""Trees: lists, tuples and dicts, nested to any depth. Anything else is a leaf."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any


def map_leaves(function: Callable[[Any], Any], tree: Any) -> Any:
    """Return a tree of the same containers that holds `function(leaf)` for each leaf."""
    if not isinstance(tree, (dict, list, tuple)):
        return function(tree)
    if isinstance(tree, dict):
        mapped = copy(tree)  # keeps the type, be it OrderedDict or defaultdict
        for key, child in tree.items():
            mapped[key] = map_leaves(function, child)
        return mapped
    children = [map_leaves(function, child) for child in tree]
    return getattr(tree, "_make", type(tree))(children)  # a named tuple is built by _make


def flatten(tree: Any) -> list[Any]:
    """List the leaves from left to right."""
    if not isinstance(tree, (dict, list, tuple)):
        return [tree]
    children = tree.values() if isinstance(tree, dict) else tree
    return [leaf for child in children for leaf in flatten(child)]


def unflatten(template: Any, leaves: Iterable[Any]) -> Any:
    """Put `leaves` into the containers of `template`."""
    remaining = iter(leaves)
    if not isinstance(template, (dict, list, tuple)):
        return next(remaining)
    return map_leaves(lambda _: next(remaining), template)


def flatten_like(template: Any, tree: Any, name: str) -> list[Any]:
    """List the parts of `tree` that stand where `template` has its leaves.

    Dicts are matched by key, not by order, and a list of numbers may stand for an array.
    """
    if isinstance(template, dict):
        if not isinstance(tree, dict) or tree.keys() != template.keys():
            raise ValueError(f"{name} needs a dict with the keys {list(template)}.")
        pairs = [(template[key], tree[key]) for key in template]
    elif isinstance(template, (list, tuple)):
        if isinstance(tree, dict) or not hasattr(tree, "__len__") or len(tree) != len(template):
            raise ValueError(f"{name} needs a list or tuple of {len(template)} items.")
        pairs = list(zip(template, tree))
    else:
        return [tree]
    return [leaf for pair in pairs for leaf in flatten_like(*pair, name)]
