from misdir.formats.sheets.unused import *
