from misdir.formats.files import *
