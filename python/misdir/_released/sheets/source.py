from misdir.formats.sheets.source import *
