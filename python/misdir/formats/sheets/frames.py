"""A polars or pandas frame as a grid."""

from typing import Any

from misdir.errors import InputError
from misdir.formats.sheets.grid import Column, Grid, cleaned


def collected(frame: Any) -> Any:
    """A copy that later changes to the user's frame do not reach. It shares the data."""
    if hasattr(frame, "collect"):
        return frame.collect()
    if not hasattr(frame, "iter_rows") and not hasattr(frame, "itertuples"):
        raise InputError(f"expected a polars or pandas frame, not {type(frame).__name__}")
    return frame.clone() if hasattr(frame, "iter_rows") else frame.copy(deep=False)


def frame_grid(frame: Any) -> Grid:
    """Rows count from 0, as they do in the frame."""
    named = _polars_columns(frame) if hasattr(frame, "iter_rows") else _pandas_columns(frame)
    columns = [Column.of([name, *cells], _cell) for name, cells in named]
    return Grid(columns, [0, *range(len(frame))], "row")


def _polars_columns(frame: Any) -> Any:
    for series in frame.iter_columns():
        try:
            yield series.name, series.to_list()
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
        yield (parts or [""])[-1], series.astype(object).where(series.notna(), None).tolist()


def _cell(cell: Any) -> Any:
    if isinstance(cell, list) and any(isinstance(item, bytes) for item in cell):
        return list(map(_cell, cell))
    return cleaned(cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell)
