from misdir.formats.sheets.bundles import *
