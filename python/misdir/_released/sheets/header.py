from misdir.formats.sheets.header import *
