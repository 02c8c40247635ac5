"""Turn what an answer returned into JSON, and back. Nothing that comes back can execute."""

import base64
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_DTYPES = {"b": "?", "i": "<i8", "u": "<i8", "f": "<f8", "c": "<c16"}
_CONTAINERS = {"tuple": tuple, "set": set, "dict": dict}


@dataclass(frozen=True)
class Opaque:
    """An object that is not plain data. Only the name of its type is kept."""

    kind: str

    def __repr__(self) -> str:
        return f"<{self.kind}>"


def pack(value: Any) -> Any:
    """Numbers, text, arrays and containers of them; NumPy scalars become Python's, iterators lists."""
    if value is None or type(value) in (float, bool, str):
        return value
    if isinstance(value, np.ndarray):
        if value.ndim == 0 or value.dtype.kind not in _DTYPES:
            return pack(value.tolist())
        dtype = _DTYPES[value.dtype.kind]
        return {"array": [dtype, value.shape, base64.b64encode(value.astype(dtype).tobytes()).decode()]}
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, numbers.Integral):
        return int(value) if int(value).bit_length() < 4096 else {"opaque": "huge integer"}
    if isinstance(value, complex | np.complexfloating):
        return {"complex": [float(value.real), float(value.imag)]}
    if isinstance(value, numbers.Number):
        return float(value)  # type: ignore[arg-type]
    if isinstance(value, Mapping):
        return {"dict": [[pack(key), pack(item)] for key, item in value.items()]}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [item if type(item) is float else pack(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": items}
        return {"set": items} if isinstance(value, set | frozenset) else items
    return {"opaque": value.kind if isinstance(value, Opaque) else type(value).__name__}


def unpack(data: Any) -> Any:
    if isinstance(data, list):
        return [item if type(item) is float else unpack(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    if tag == "array":
        dtype, shape, text = content
        if dtype not in _DTYPES.values():
            raise ValueError(f"not an array of numbers: {dtype!r}")
        return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
    if tag == "complex":
        return complex(*content)
    if tag == "opaque":
        return Opaque(str(content))
    return _CONTAINERS[tag](unpack(content))
