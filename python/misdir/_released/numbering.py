from misdir.model.numbering import *
