from misdir.formats.sheets.totals import *
