from misdir.formats.sheets.bids import *
