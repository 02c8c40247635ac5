"""Make small mechanical changes to a model answer.

mutmut and Cosmic Ray mutate modules and run a test command for each mutant. An answer is a region of a notebook
cell, and the mistakes that matter here include swapped arguments and dropped transposes, so this uses `ast`.
"""

import ast
from collections import Counter
from collections.abc import Iterator

from gradkit.machinery.clues.mutations import replacements
from gradschool.keys import catalogue


class Swap(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self.old, self.new = old, new

    def visit(self, node: ast.AST) -> ast.AST:
        return self.new if node is self.old else self.generic_visit(node)


def mutants(exercise: str) -> Iterator[catalogue.Answer]:
    """Every mutant of the solution region. Its note is the line that it changes into."""
    source = catalogue.marked_model(exercise)
    inside, region = False, set()
    for number, line in enumerate(source.splitlines(), 1):
        inside = "BEGIN SOLUTION" in line or (inside and "END SOLUTION" not in line)
        region |= {number} if inside else set()
    original = ast.unparse(ast.parse(source))
    codes, notes = {original}, Counter[str]()
    for index, node in enumerate(ast.walk(ast.parse(source))):
        for new in replacements(node) if getattr(node, "lineno", 0) in region else ():
            tree = ast.parse(source)
            code = ast.unparse(Swap(list(ast.walk(tree))[index], new).visit(tree))
            if code not in codes:
                codes.add(code)
                before, after = next(
                    pair for pair in zip(original.splitlines(), code.splitlines()) if pair[0] != pair[1]
                )
                note = f"without {before.strip()}" if isinstance(new, ast.Pass) else after.strip()
                notes[note] += 1
                yield catalogue.Answer(exercise, note if notes[note] == 1 else f"{note} ({notes[note]})", code)
