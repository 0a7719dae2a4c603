"""Random streams and laws."""
