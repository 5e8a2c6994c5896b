from misdir.formats.sheets.amounts import *
