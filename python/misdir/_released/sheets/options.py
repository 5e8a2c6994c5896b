from misdir.formats.sheets.options import *
