"""Former modules of `misdir.model`."""
