from misdir.formats.documents import *
