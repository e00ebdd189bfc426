"""HDF5 files, which MATLAB writes from version 7.3 on, streamed through h5py."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import limits
from .table import Contents, Layout, Numbers, as_field

_COMPLEX_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_CELLS = 64


def open_hdf5(path: Path) -> Contents:
    contents = Contents()
    with _opened(path) as file:
        for count, (name, node) in enumerate(_nodes(file, "", 0)):
            if count >= limits.VARIABLES:
                raise ValueError(f"it holds more than the limit of {limits.VARIABLES} variables")
            for key in list(node.attrs)[: limits.VARIABLES]:
                about = node.attrs.get_id(key)
                if about.dtype.kind in "iuf" and about.shape in ((), (1,), (1, 1)):
                    contents.add_array(_joined(name, str(key)), np.asarray(node.attrs[key]))
            if hasattr(node, "dtype") and getattr(node, "shape", None) is not None:
                _add(contents, path, name, node)
    return contents


def _nodes(node: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Groups, datasets and the cells of cell arrays. Links to elsewhere are not followed."""
    import h5py

    yield name, node
    if depth >= limits.NESTING:
        return
    if isinstance(node, h5py.Group):
        for key in node:
            if key not in ("#refs#", "#subsystem#") and isinstance(
                node.get(key, getlink=True), h5py.HardLink
            ):
                yield from _nodes(node[key], _joined(name, str(key)), depth + 1)
    elif (
        isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) and 0 < (node.size or 0) <= _CELLS
    ):
        for index, reference in enumerate(np.ravel(node[()])):
            if reference:
                yield from _nodes(node.file[reference], f"{name}[{index}]", depth + 1)


def _add(contents: Contents, path: Path, name: str, dataset: Any) -> None:
    kind = np.ravel(dataset.attrs.get("MATLAB_class", ""))[0]
    if kind in (b"char", b"logical", "char", "logical") or "MATLAB_empty" in dataset.attrs:
        return
    is_complex = dataset.dtype.kind == "c" or bool(_parts(dataset.dtype))
    if not (is_complex or dataset.dtype.kind in "iuf") or not dataset.size:
        return
    if dataset.external or dataset.is_virtual or not dataset.id.get_storage_size():
        contents.skipped.append(f"the values of {name} are not in this file")
    elif np.prod(dataset.chunks or 0, dtype=float) * dataset.dtype.itemsize > limits.HDF5_CHUNK_BYTES:
        raise ValueError(f"{name} is stored in chunks beyond the limit of {limits.HDF5_CHUNK_BYTES} bytes")
    elif dataset.size == 1:
        contents.add_array(name, np.asarray(dataset[()]))
    elif layout := contents.layout_of(name, dataset.shape):
        contents.tables.append(layout.table(name, is_complex, partial(_read, path, dataset.name, layout)))


def _read(
    path: Path, key: str, layout: Layout, columns: Sequence[int], count: int
) -> Iterator[Sequence[Numbers]]:
    with _opened(path) as file:
        dataset = file[key]
        axis = int(np.argmax(dataset.shape))
        parts, width = _parts(dataset.dtype), layout.shape[layout.in_columns]
        for start in range(0, dataset.shape[axis], count):
            block = dataset[(*[slice(None)] * axis, slice(start, start + count))]
            rows = np.moveaxis(block, axis, 0).reshape(-1, width)
            chosen = [rows[:, column] for column in columns]
            yield [as_field(x[parts[0]], x[parts[1]]) for x in chosen] if parts else chosen


def _parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The names of the real and imaginary parts, if this is a complex type made of two fields."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    return next(((fields[a], fields[b]) for a, b in _COMPLEX_PARTS if fields.keys() == {a, b}), None)


def _joined(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py  # optional, and slow to import
    except ImportError:
        raise ValueError(
            "HDF5 files, which include those of MATLAB 7.3, are read with h5py: pip install 'h5py>=3.11'"
        ) from None
    try:
        # The cache holds the largest chunk allowed, or that would be inflated anew for each read. Its few
        # slots keep small chunks from piling up.
        with h5py.File(path, "r", locking=False, rdcc_nbytes=limits.HDF5_CHUNK_BYTES, rdcc_nslots=7) as file:
            yield file
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise ValueError(f"the HDF5 file is truncated or damaged: {str(error)[:200]}") from None
