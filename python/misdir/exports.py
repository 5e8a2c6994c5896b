"""Tables as files, in which a user's text stays text."""

import io

import polars as pl


def csv_bytes(frame: pl.DataFrame, for_excel: bool = False) -> bytes:
    """A spreadsheet runs a cell that starts like a formula, so such text gets an apostrophe in front."""
    safe = frame.with_columns(pl.col(pl.String).str.replace(r"^('*(?:[\t\r]|\s*[=+\-@]))", "'${1}"))
    buffer = io.BytesIO()
    safe.write_csv(buffer, include_bom=for_excel)
    return buffer.getvalue()


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()
