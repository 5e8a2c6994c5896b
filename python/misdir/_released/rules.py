from misdir.model.rules import *
