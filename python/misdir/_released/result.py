from misdir.model.result import *
