from misdir.formats.memory import *
