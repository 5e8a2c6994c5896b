"""Former modules of `misdir.experiments`."""
