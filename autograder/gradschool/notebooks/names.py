"""Which global names a cell defines and which it needs, found without running it."""

import builtins
import functools
import re
import symtable
import warnings
from collections.abc import Iterator
from typing import NamedTuple


class Names(NamedTuple):
    defines: frozenset[str]
    needs: frozenset[str] = frozenset()
    needs_at_once: frozenset[str] = frozenset()  # when the cell runs, not only when its functions are called


def _globals_read(table: symtable.SymbolTable) -> Iterator[str]:
    yield from (s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced())
    for child in table.get_children():
        yield from _globals_read(child)


@functools.lru_cache(maxsize=2048)
def of(source: str) -> Names:
    python = re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", source)  # IPython's magics and shell commands
    try:
        with warnings.catch_warnings(action="ignore"):
            table = symtable.symtable(python, "<cell>", "exec")
        defines = frozenset(s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported())
        at_once = frozenset(s.get_name() for s in table.get_symbols() if s.is_referenced())
        known = defines | frozenset(dir(builtins))
        return Names(defines, frozenset(_globals_read(table)) - known, at_once - known)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return Names(frozenset(re.findall(r"(?m)^(?:def|class)\s+(\w+)", source)))
