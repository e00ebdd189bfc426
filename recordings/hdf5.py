"""HDF5 files, which MATLAB writes from version 7.3 on, streamed through h5py."""

import importlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import limits
from .scales import is_about_scale
from .table import Contents, Layout, Numbers, as_field, numeric_fields, record_table

_COMPLEX_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_CELLS = 64
_HIDDEN = ("#refs#", "#subsystem#")


def open_hdf5(path: Path) -> Contents:
    contents = Contents()
    with _opened(path) as file:
        for count, (name, node) in enumerate(_nodes(file, "", 0, set(), contents.skipped)):
            if count >= limits.VARIABLES:
                raise ValueError(f"it holds more than the limit of {limits.VARIABLES} variables")
            for key in list(node.attrs)[: limits.VARIABLES]:
                with suppress(TypeError):  # a type that NumPy lacks
                    about = node.attrs.get_id(key)
                    most = limits.COLUMNS if is_about_scale(str(key)) else 1
                    if about.dtype.kind in "iuf" and about.shape is not None and np.prod(about.shape) <= most:
                        contents.add_array(_joined(name, str(key)), np.asarray(node.attrs[key]))
            if getattr(node, "shape", None) is not None:
                # Octave makes each variable a group, with its numbers in `value`.
                is_octaves = "OCTAVE_NEW_FORMAT" in node.parent.attrs
                _add(contents, path, name.replace(".value", "") if is_octaves else name, node)
    return contents


def _nodes(node: Any, name: str, depth: int, seen: set[Any], skipped: list[str]) -> Iterator[tuple[str, Any]]:
    """Groups, datasets and the cells of cell arrays, each once. Links to other files are not followed."""
    import h5py

    if node in seen:
        return
    seen.add(node)
    yield name, node
    inner: Iterable[tuple[str, Any]] = ()
    if isinstance(node, h5py.Group):
        links = {
            key: node.get(key, getlink=True)
            for key in itertools.islice(node, limits.VARIABLES + 1)
            if key not in _HIDDEN
        }
        skipped += [
            f"{_joined(name, key)} is a link to the file {link.filename}, which must be named itself"
            for key, link in links.items()
            if isinstance(link, h5py.ExternalLink)
        ]
        inner = (
            (_joined(name, str(key)), node[key])
            for key, link in links.items()
            if isinstance(link, h5py.HardLink)
        )
    elif isinstance(node, h5py.Dataset) and node.id.get_type().get_class() == h5py.h5t.REFERENCE:
        if (node.size or 0) > _CELLS:
            skipped.append(f"{name} has more than the limit of {_CELLS} cells")
        elif node.size:
            inner = ((f"{name}[{i}]", node.file[cell]) for i, cell in enumerate(np.ravel(node[()])) if cell)
    for inner_name, inner_node in inner:
        if depth >= limits.NESTING:
            skipped.append(limits.too_deep(name))
            return
        yield from _nodes(inner_node, inner_name, depth + 1, seen, skipped)


def _add(contents: Contents, path: Path, name: str, dataset: Any) -> None:
    kind = np.ravel(dataset.attrs.get("MATLAB_class", ""))[0]
    if (
        kind in (b"char", b"logical", b"cell", "char", "logical")
        or "MATLAB_empty" in dataset.attrs
        or not dataset.size
    ):
        return
    try:
        item = dataset.dtype.base
    except TypeError:  # one that NumPy lacks
        item = np.dtype(object)
    is_complex = item.kind == "c" or bool(_parts(item))
    is_plain = is_complex or item.kind in "iuf"
    if not (is_plain or numeric_fields(item)):
        contents.skipped.append(f"{name} holds text, or other items that are not numbers of one size")
    elif dataset.external or dataset.is_virtual or not dataset.id.get_storage_size():
        contents.skipped.append(f"the values of {name} are not in this file")
    elif np.prod(dataset.chunks or 0, dtype=float) * dataset.dtype.itemsize > limits.HDF5_CHUNK_BYTES:
        raise ValueError(f"{name} is stored in chunks beyond the limit of {limits.HDF5_CHUNK_BYTES} bytes")
    elif missing := _missing_filter(dataset):
        contents.skipped.append(
            f"{name} is compressed with {missing}, which h5py lacks: "
            "pip install hdf5plugin, or save it with gzip"
        )
        contents.notes.append(f"{contents.skipped[-1]}; it was passed over")
    elif dataset.size == 1 and not (dataset.dtype.shape or is_complex):
        value = np.asarray(dataset[()])
        for key in item.names or [""]:
            contents.add_array(_joined(name, key) if key else name, value[key] if key else value)
    elif layout := contents.layout_of(name, dataset.shape + dataset.dtype.shape):
        if is_plain:
            contents.tables.append(layout.table(name, is_complex, partial(_read, path, dataset.name, layout)))
        elif layout.shape[1] == 1:
            contents.tables.append(
                record_table(name, item, dataset.size, partial(_records, path, dataset.name))
            )


def _missing_filter(dataset: Any) -> str | None:
    import h5py

    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                importlib.import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            return f"the filter {code} {name.decode(errors='replace')[:40]}".strip()
    return None


def _records(path: Path, key: str, count: int) -> Iterator[Numbers]:
    with _opened(path) as file:
        for rows in _slices(file[key], count):
            yield rows.ravel()


def _slices(dataset: Any, count: int) -> Iterator[Numbers]:
    """Along its longest axis, which comes first in each."""
    axis = int(np.argmax(dataset.shape))
    for start in range(0, dataset.shape[axis], count):
        yield np.moveaxis(dataset[(*[slice(None)] * axis, slice(start, start + count))], axis, 0)


def _read(
    path: Path, key: str, layout: Layout, columns: Sequence[int], count: int
) -> Iterator[Sequence[Numbers]]:
    with _opened(path) as file:
        parts, width = _parts(file[key].dtype.base), layout.shape[layout.in_columns]
        for block in _slices(file[key], count):
            rows = block.reshape(-1, width)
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
