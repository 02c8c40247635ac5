"""Make a grading kernel tolerant of what students do at the keyboard. Both graders' kernels get this."""

import __future__

import sys
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magics import execution


def tolerate(shell: InteractiveShell) -> None:
    shell.user_ns.update(exit=sys.exit, quit=sys.exit)  # IPython's would end the kernel
    shell.compile.flags |= __future__.annotations.compiler_flag  # Python 3.14 does not evaluate them either
    sys.breakpointhook = lambda *args, **kwargs: None

    enable, measure = shell.enable_matplotlib, execution.Timer.timeit

    def draw_inline(gui: str | None = None) -> Any:
        """Whichever window or widget `%matplotlib` asks for."""
        return enable("inline")

    def time_once(timer: execution.Timer, number: int = 1) -> float:
        """Left alone, `%timeit` repeats its statement for seconds."""
        return measure(timer, 1) * number

    shell.enable_matplotlib = draw_inline  # type: ignore[method-assign]
    execution.Timer.timeit = time_once  # type: ignore[method-assign]
