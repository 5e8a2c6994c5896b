from misdir.model.checks import *
