from misdir.output.pages import *
