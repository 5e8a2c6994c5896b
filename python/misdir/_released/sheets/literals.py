from misdir.formats.sheets.literals import *
