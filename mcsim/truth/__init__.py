"""What a DGP knows of its samples, and so which terms have a truth."""
