from misdir.formats.sheets.quantities import *
