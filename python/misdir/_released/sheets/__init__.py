"""`misdir.sheets`, which is now `misdir.formats.sheets`."""
