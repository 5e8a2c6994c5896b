from misdir.formats.sheets.entries import *
