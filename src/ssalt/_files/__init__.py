"""Reading tests from the files that labs keep, and storing fits."""
