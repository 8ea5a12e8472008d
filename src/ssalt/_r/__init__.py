"""The bridge to R: one table of functions, one wire format, and R embedded through rpy2."""
