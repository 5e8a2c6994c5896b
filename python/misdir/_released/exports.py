from misdir.formats.exports import *
