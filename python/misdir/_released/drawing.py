from misdir.output.drawing import *
