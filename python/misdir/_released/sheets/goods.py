from misdir.formats.sheets.goods import *
