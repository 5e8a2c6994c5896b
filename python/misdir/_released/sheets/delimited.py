from misdir.formats.sheets.delimited import *
