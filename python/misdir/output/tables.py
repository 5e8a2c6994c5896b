"""A result as a table of winners, for a spreadsheet."""

import polars as pl

from misdir.formats import exports
from misdir.output.overview import Overview

MOST_UNSOLD_IN_SUMMARY = 100


def table_bytes(overview: Overview, suffix: str) -> bytes:
    goods = pl.col("goods").cast(pl.List(pl.String)).list.join("; ")
    winners = (overview.payments or overview.result).to_frame().with_columns(goods)
    if suffix != ".xlsx":
        return exports.csv_bytes(winners, for_excel=True, separator="," if suffix == ".csv" else "\t")
    facts = pl.DataFrame(list(overview.facts(MOST_UNSOLD_IN_SUMMARY).items()), ["item", "detail"], orient="row")
    unsold = pl.DataFrame({"good": list(map(str, overview.unsold))}, {"good": pl.String})
    return exports.xlsx_bytes({"winners": winners, "summary": facts, "unsold": unsold})
