from misdir.formats.sheets.conditions import *
