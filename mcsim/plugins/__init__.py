"""Python functions as kinds of DGP and estimator: their calls, their registry, their files and their hashes."""
