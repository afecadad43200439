"""The variables of a MATLAB file of any version, flattened to names such as `trial.emg{2}`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.errors import FileError

MAX_VARIABLES, MAX_DEPTH = 50_000, 12
Value = Any  # an array of real numbers, a list of texts, or None for anything else
Found = Iterator[tuple[str, Value]]


def is_hdf5(start: bytes) -> bool:
    return start[124:128] in (b"\0\2IM", b"\2\0MI")


def variables(path: Path) -> dict[str, Value]:
    with path.open("rb") as stream:
        if is_hdf5(stream.read(128)):
            import h5py

            with h5py.File(path, "r") as file:
                return _limited(path, _from_hdf5("", file, 0))
        from scipy.io import loadmat

        stream.seek(0)
        named = {k: v for k, v in loadmat(stream).items() if not k.startswith("__")}
    return _limited(path, (item for k, v in named.items() for item in _from_scipy(k, v, 0)))


def _limited(path: Path, found: Found) -> dict[str, Value]:
    named = {}
    for count, (name, value) in enumerate(found):
        if count >= MAX_VARIABLES:
            message = f"it has more than {MAX_VARIABLES:,} variables, fields and cells."
            raise FileError(path, 0, f"{message} Save only the signals.")
        named[name.removeprefix(".")] = value
    return named


def _from_scipy(name: str, value: Any, depth: int) -> Found:
    if type(value).__name__ == "MatlabOpaque":
        yield "" if name == "None" else name, None  # SciPy may not find an object's name
    elif type(value) is not np.ndarray or depth > MAX_DEPTH:
        yield name, None
    elif value.dtype.names:
        for number, item in enumerate(value.ravel("F"), 1):
            own = f"{name}({number})" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _from_scipy(f"{own}.{field}", item[field], depth + 1)
    elif value.dtype.kind == "O":
        cells = enumerate(value.ravel("F"), 1)
        yield from _cell(
            name, [i for n, c in cells for i in _from_scipy(f"{name}{{{n}}}", c, depth + 1)]
        )
    elif value.dtype.kind == "U":
        yield name, [str(text).strip(" \0") for text in value.ravel()] or [""]
    else:
        yield name, value if value.dtype.kind in "fiub" else None


def _from_hdf5(name: str, node: Any, depth: int) -> Found:
    """Arrays are stored transposed. Cells, and the fields of a struct array, hold references."""
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    if depth > MAX_DEPTH or {"MATLAB_object_decode", "MATLAB_sparse"} & node.attrs.keys():
        yield name, None
    elif isinstance(node, h5py.Group):
        for field in node:
            # A link could lead to another file.
            if field[0] != "#" and isinstance(node.get(field, getlink=True), h5py.HardLink):
                yield from _from_hdf5(f"{name}.{field}", node[field], depth + 1)
    elif node.attrs.get("MATLAB_empty") or node.external or node.is_virtual:
        yield name, [""] if kind == b"char" else np.empty(0)
    elif node.dtype.kind == "O":
        owner, _, field = name.rpartition(".")
        items = [
            item
            for n, link in enumerate(node[()].ravel(), 1)
            for item in _from_hdf5(
                f"{name}{{{n}}}" if kind else f"{owner}({n}).{field}", node.file[link], depth + 1
            )
        ]
        yield from _cell(name, items) if kind else items
    elif kind == b"char":
        rows = node[()].T.reshape(node.shape[-1], -1)
        yield name, ["".join(map(chr, row)).strip(" \0") for row in rows]
    else:
        yield name, node[()].T if node.dtype.kind in "fiub" else None


def _cell(name: str, items: list[tuple[str, Value]]) -> list[tuple[str, Value]]:
    """A cell array of texts is one list."""
    if items and all(isinstance(v, list) and len(v) == 1 and k[-1] == "}" for k, v in items):
        return [(name, [value[0] for _, value in items])]
    return items
