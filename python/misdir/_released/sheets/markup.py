from misdir.formats.sheets.markup import *
