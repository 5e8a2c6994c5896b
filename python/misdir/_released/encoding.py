from misdir.formats.encoding import *
