"""Tables as files, in which a user's text stays text."""

import io
from collections.abc import Sequence

import polars as pl

from misdir.errors import InputError

XLSX_ROWS, XLSX_CHARACTERS = 1_048_575, 32_767


def csv_bytes(frame: pl.DataFrame, for_excel: bool = False, separator: str = ",", numbers: Sequence[str] = ()) -> bytes:
    """A spreadsheet runs a cell that starts like a formula, so such text gets an apostrophe in front.

    `numbers` names text columns that hold our own numbers.
    """
    texts = pl.col(pl.String).exclude(numbers)
    buffer = io.BytesIO()
    # Quotes keep a spreadsheet that splits at semicolons from finding a formula inside a cell.
    frame.with_columns(texts.str.replace(r"^('*(?:[\t\r]|\s*[=+\-@]))", "'${1}")).write_csv(
        buffer, include_bom=for_excel, separator=separator, quote_style="non_numeric"
    )
    return buffer.getvalue()


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def xlsx_bytes(sheets: dict[str, pl.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        for name, frame in sheets.items():
            if frame.height > XLSX_ROWS:
                raise InputError(f"a sheet holds {XLSX_ROWS:,} rows, not {frame.height:,}; write CSV or JSON")
            sheet = workbook.add_worksheet(name)
            sheet.write_row(0, 0, frame.columns, workbook.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            for row, cells in enumerate(frame.iter_rows(), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str) and len(cell) > XLSX_CHARACTERS:
                        raise InputError(
                            f"a cell holds {XLSX_CHARACTERS:,} characters, not {len(cell):,}; write CSV or JSON"
                        )
                    if cell is not None:
                        # The general write() would make formulas and links of some text.
                        (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, column, cell)
            sheet.autofit(400)
    return buffer.getvalue()
