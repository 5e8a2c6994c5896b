from misdir.model.auction import *
