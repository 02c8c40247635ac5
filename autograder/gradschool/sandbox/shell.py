"""An IPython shell that records a cell's outputs in notebook form."""

import base64
import contextlib
import io
import json
import subprocess
import sys
import traceback
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from gradschool.sandbox.tolerance import tolerate

Output = dict[str, Any]


class _Outputs:
    """One cell's outputs, up to a size. Its result and its error are always kept: a test's score is in them."""

    def __init__(self, room: float) -> None:
        self.items: list[Output] = []
        self.room = room

    def add(self, output: Output) -> None:
        if output["output_type"] == "execute_result" and self.room < len(json.dumps(output)):
            self.items.append(output | {"data": {"text/plain": output["data"]["text/plain"][:200]}})
        elif self.room > 0:
            self.room -= len(output["text"]) if "text" in output else len(json.dumps(output))
            if self.room <= 0:
                output = {"output_type": "stream", "name": "stdout", "text": "\n[The rest of the output is dropped.]\n"}
            if "text" in output and self.items and self.items[-1].get("name") == output["name"]:
                self.items[-1]["text"].append(output["text"])
            else:
                self.items.append(output | {"text": [output["text"]]} if "text" in output else output)


class _Stream(io.TextIOBase):
    """As much of a file as ipykernel's streams are."""

    encoding = "UTF-8"

    def __init__(self, name: str, outputs: _Outputs) -> None:
        self.name, self._outputs = name, outputs

    def fileno(self) -> int:
        return 1 if self.name == "stdout" else 2  # both lead to the null device

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if text:
            self._outputs.add({"output_type": "stream", "name": self.name, "text": text})
        return len(text)


def _bundle(data: dict[str, Any]) -> dict[str, str]:
    png = data.get("image/png")
    picture = {"image/png": png if isinstance(png, str) else base64.b64encode(png).decode()} if png else {}
    return {"text/plain": str(data.get("text/plain", ""))} | picture


class _Results(DisplayHook):
    def write_output_prompt(self) -> None:
        pass

    def write_format_data(self, format_dict: dict[str, Any], md_dict: Any = None) -> None:
        self.shell.outputs.add({"output_type": "execute_result", "data": _bundle(format_dict)})  # type: ignore[union-attr]


class _Displays(DisplayPublisher):
    def publish(self, data: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        self.shell.outputs.add({"output_type": "display_data", "data": _bundle(data)})


class Shell(InteractiveShell):
    outputs: _Outputs
    _error: BaseException | None

    @classmethod
    def start(cls) -> "Shell":
        config = Config({"HistoryManager": {"enabled": False}})
        shell = cls.instance(config=config, displayhook_class=_Results, display_pub_class=_Displays)
        tolerate(shell)
        return shell

    def init_virtualenv(self) -> None:
        pass

    def enable_gui(self, gui: str | None = None) -> None:
        """There is no event loop to start, but `%matplotlib inline` must not fail."""

    def system(self, cmd: str) -> None:
        command = self.var_expand(cmd, depth=1)
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        print(done.stdout.decode(errors="replace"), end="")

    def showtraceback(self, *args: Any, **kwargs: Any) -> None:
        """`run` reports the error, and far sooner than IPython's formatter would. A magic may go on to swallow it."""
        self._error = sys.exception()

    showsyntaxerror = showindentationerror = showtraceback

    def _format_exception_for_storage(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return {}

    def run(self, source: str, room: float) -> list[Output]:
        self.outputs = outputs = _Outputs(room)
        self._error = None
        with (
            contextlib.redirect_stdout(_Stream("stdout", outputs)),
            contextlib.redirect_stderr(_Stream("stderr", outputs)),
        ):
            result = self.run_cell(source, store_history=True)
        if error := result.error_before_exec or result.error_in_exec or self._error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "<ipython-" in frame.filename]
            lines = [f"line {frame.lineno}: {frame.line}" for frame in frames[-5:]]
            lines += [line.rstrip()[:1000] for line in traceback.format_exception_only(error)]
            outputs.items.append({"output_type": "error", "ename": type(error).__name__, "traceback": lines})
        return outputs.items
