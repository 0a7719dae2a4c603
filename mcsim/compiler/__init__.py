"""From expressions to lane kernels, for DGPs and estimators alike."""
