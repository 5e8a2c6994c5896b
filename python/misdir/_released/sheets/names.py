from misdir.formats.sheets.names import *
