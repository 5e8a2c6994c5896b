"""A polars or pandas frame as a grid."""

from typing import Any

import numpy as np

from misdir.errors import InputError
from misdir.formats.sheets.grid import Column, Grid, cleaned
from misdir.model.checks import NARROW_FLOATS, widened


def _offers(frame: Any, method: str) -> bool:
    """The class is asked, because a pandas frame also has each of its columns as an attribute."""
    return hasattr(type(frame), method)


def is_polars(frame: Any) -> bool:
    return _offers(frame, "iter_rows")


def collected(frame: Any) -> Any:
    """A copy that later changes to the user's frame do not reach. It shares the data."""
    if _offers(frame, "collect"):
        return frame.collect()
    if not is_polars(frame) and not _offers(frame, "itertuples"):
        raise InputError(f"expected a polars or pandas frame, not {type(frame).__name__}")
    return frame.clone() if is_polars(frame) else frame.copy(deep=False)


def frame_grid(frame: Any) -> Grid:
    """Rows count from 0, as they do in the frame."""
    named = _polars_columns(frame) if is_polars(frame) else _pandas_columns(frame)
    columns = [Column.of([name, *cells], _cell) for name, cells in named]
    return Grid(columns, [0, *range(len(frame))], "row")


def _polars_columns(frame: Any) -> Any:
    for series in frame.iter_columns():
        try:
            yield series.name, widened(series.to_numpy()).tolist() if series.dtype.is_float() else series.to_list()
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException:
            # Python has no year 10000, and polars then panics. The bare number still tells cells apart.
            yield series.name, series.to_physical().to_list()


def _pandas_columns(frame: Any) -> Any:
    """A named index counts as a column, unless it only repeats one."""
    levels = [(name, frame.index.get_level_values(level).to_series()) for level, name in enumerate(frame.index.names)]
    own = [(name, frame.iloc[:, column]) for column, name in enumerate(frame.columns)]
    for name, series in [*(level for level in levels if level[0] is not None and level[0] not in frame.columns), *own]:
        # Of a header in several rows, the lowest that has a name counts.
        parts = (
            [part for part in name if not str(part).startswith("Unnamed") and part != ""]
            if isinstance(name, tuple)
            else [name]
        )
        yield (parts or [""])[-1], _pandas_cells(series)


def _pandas_cells(series: Any) -> Any:
    # Nullable, categorical and sparse columns show the type of their numbers only as an array with no gaps.
    is_there = np.asarray(series.notna())
    if (numbers := np.asarray(series[is_there])).dtype.type not in NARROW_FLOATS:
        return series.astype(object).where(is_there, None).tolist()
    cells = np.full(len(series), np.nan)
    cells[is_there] = widened(numbers)
    return cells.tolist()


def _cell(cell: Any) -> Any:
    # pandas keeps the lists of a Parquet file as arrays.
    if isinstance(cell, np.ndarray) and cell.ndim == 1:
        cell = list(cell)
    if isinstance(cell, list) and any(isinstance(item, bytes) for item in cell):
        return list(map(_cell, cell))
    return cleaned(cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell)
