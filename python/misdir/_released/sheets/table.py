from misdir.formats.sheets.table import *
