from misdir.output.display import *
