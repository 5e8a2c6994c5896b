from misdir.formats.sheets.suspects import *
