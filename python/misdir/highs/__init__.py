"""HiGHS, run in a helper process.

There it can be stopped at the deadline or on Ctrl-C, which HiGHS itself does not guarantee, and it
cannot clash with the copy of HiGHS inside ortools.
"""
