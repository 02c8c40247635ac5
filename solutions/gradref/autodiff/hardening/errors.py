"""Refusals. Each names the call that the user wrote, which may lie far above the place that gives up."""

import linecache
import re
import sys
import traceback
from types import FrameType, FunctionType, TracebackType
from typing import Any

_ENGINE = __name__.rpartition(".hardening")[0]
_LIBRARIES = ("numpy", "scipy", "sklearn")

USE_A_PRIMITIVE = "Write it with supported NumPy operations, or give it rules with gradref.primitive."
_WAYS_ROUND = {
    r"special\.logsumexp": "Use gradref.logsumexp.",
    r"special\.softmax": "Write np.exp(x - gradref.logsumexp(x)).",
    r"special\.log_softmax": "Write x - gradref.logsumexp(x).",
    r"special\.gamma": "For x > 0, write np.exp(scipy.special.gammaln(x)).",
    r"special\.(log1p|expm1|cbrt|exp2|round)": "Use the NumPy function of the same name.",
    r"logaddexp\.reduce": "Use gradref.logsumexp.",
    r"(add|multiply|maximum|minimum)\.(reduce|accumulate)": "Use np.sum, np.prod, np.max, np.cumsum or their like.",
    r"stats\.norm\.(log)?pdf": "With z = (x - loc) / scale, the log density is -z**2 / 2 - np.log(2 * np.pi) / 2"
    " - np.log(scale).",
    r"stats\.norm\.cdf": "Write scipy.special.ndtr((x - loc) / scale).",
    r"linalg\.(eig|eigvals)": "For a symmetric matrix use np.linalg.eigh or np.linalg.eigvalsh.",
    r"linalg\.lstsq": "Write np.linalg.pinv(a) @ b.",
    r"linalg\.cond": "Divide the first of np.linalg.svdvals(a) by the last.",
    r"scipy\.linalg\.(inv|solve|det|norm|pinv|cholesky|eigh|eigvalsh|svd|svdvals)": "Use its twin in np.linalg.",
    r"np\.(copyto|full)": "To fill an array with a traced x, write x * np.ones(shape).",
    r"fft\.\w+": "Complex numbers are not traced. Multiply by real matrices of cosines and sines, or wrap a real"
    " function of real arrays in gradref.primitive.",
    r"\.sort\(\)": "Write x = np.sort(x).",
    r"\.tolist\(\)": "Write list(x).",
}


class TracingError(TypeError):
    """The function did something whose derivative cannot be followed."""

    named = False  # whether the message has the user's call in it yet


class Unsupported(TracingError):
    """There is no rule for the function `name`, or for the library function that called it."""

    def __init__(self, name: str) -> None:
        ways = (way for pattern, way in _WAYS_ROUND.items() if re.search(f"{pattern}$", name))
        super().__init__(f"{name} has no derivative rule. {next(ways, USE_A_PRIMITIVE)}")


def name_of(function: Any) -> str:
    """Return the name by which a user knows a function of NumPy or SciPy."""
    if hasattr(function, "__self__"):  # as in np.add.at
        return f"{name_of(function.__self__)}.{function.__name__}"
    name = function.__name__
    if getattr(sys.modules.get("scipy.special"), name, None) is function:
        return f"scipy.special.{name}"
    return re.sub(r"^numpy\.", "np.", f"{getattr(function, '__module__', 'numpy')}.{name}")


def package_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


def explain(error: Exception) -> TracingError | None:
    """Name the user's call in a refusal that escaped from a traced function. Return None for any other error."""
    # On `plain[i] = tracer`, NumPy buries ours under a talk of sequences.
    cause = error.__cause__ if isinstance(error, ValueError) else error
    if not isinstance(cause, TracingError) or cause.named:
        return None

    reason = str(cause)
    source, name = _culprit(error.__traceback__)
    # What went wrong inside np.full, or inside another library, is of no use to its caller.
    if name == "np.full" or (name and not name.startswith("np.")):
        reason = str(Unsupported(name))
    elif not reason.startswith(name):
        reason = f"{name} cannot be followed here. {reason}"
    refusal = TracingError(f"{reason}\nThe call was: {source}" if source else reason)
    refusal.named = True
    return refusal


def _culprit(trail: TracebackType | None) -> tuple[str, str]:
    """Return the source of the user's last call on a traceback, and the library function that it entered."""
    source = name = ""

    for (frame, _), entry in zip(traceback.walk_tb(trail), traceback.extract_tb(trail)):
        if package_of(frame) in _LIBRARIES:
            name = name or _public_name(frame)
        elif not frame.f_globals.get("__name__", "").startswith(_ENGINE):
            line = linecache.getline(entry.filename, entry.lineno or 0).encode()
            end = entry.end_colno if entry.end_lineno == entry.lineno else None
            source, name = line[entry.colno : end].decode(errors="replace").strip(), ""
        elif frame.f_code.co_name == "__array_function__":
            name = name or name_of(frame.f_locals["function"])
    return source, name


def _public_name(frame: FrameType) -> str:
    """Name the library function that runs in a frame, or that a decorator's wrapper stands for; else return ""."""
    module, function, variables = frame.f_globals["__name__"], frame.f_code.co_name, frame.f_locals
    if "self" in variables and not function.startswith("_"):  # as in scipy.stats.norm.pdf
        owner = getattr(variables["self"], "dist", variables["self"])
        name = getattr(owner, "name", type(owner).__name__.removesuffix("_gen"))
        return f"{module.partition('._')[0]}.{name}.{function}"
    wrapped = [(value.__module__, value.__name__) for value in variables.values() if isinstance(value, FunctionType)]
    for where, name in [(module, function), *wrapped]:
        for home in (where.partition("._")[0], package_of(frame)):
            if hasattr(sys.modules.get(home), name) and not name.startswith("_"):
                return re.sub(r"^numpy\.", "np.", f"{home}.{name}")
    return ""
