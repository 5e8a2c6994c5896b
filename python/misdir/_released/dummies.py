from misdir.model.dummies import *
