from misdir.formats.sheets.long import *
