"""The three versions that a result records."""

PACKAGE = "0.1.0"
STREAM = 1  # how a seed becomes draws; golden values in the tests pin it
FORMAT = 2  # the layout of a results folder
