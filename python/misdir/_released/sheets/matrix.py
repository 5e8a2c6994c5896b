from misdir.formats.sheets.matrix import *
