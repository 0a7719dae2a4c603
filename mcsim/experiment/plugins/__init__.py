"""Python functions as kinds of DGP and estimator: their registry, their files and their hashes."""
