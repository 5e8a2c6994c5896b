from misdir.formats.sheets.grid import *
