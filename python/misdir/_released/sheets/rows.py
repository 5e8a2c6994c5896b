from misdir.formats.sheets.rows import *
