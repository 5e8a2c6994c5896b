"""The integer program that the algorithms solve, and the compiler that makes it from an auction."""
