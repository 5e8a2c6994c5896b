"""A polars or pandas frame as a grid."""

from typing import Any

from misdir.errors import InputError
from misdir.formats.sheets.grid import Grid


def frame_grid(frame: Any) -> Grid:
    """Rows count from 0, as they do in the frame."""
    if hasattr(frame, "collect"):
        frame = frame.collect()
    if hasattr(frame, "iter_rows"):
        rows = frame.rows()
    elif hasattr(frame, "itertuples"):
        frame = frame.reset_index() if any(frame.index.names) else frame
        rows = list(frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None))
    else:
        raise InputError(f"expected a polars or pandas frame, not {type(frame).__name__}")
    return Grid([list(frame.columns), *rows], [0, *range(len(rows))], "row")
