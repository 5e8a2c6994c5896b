from misdir.formats.sheets.frames import *
