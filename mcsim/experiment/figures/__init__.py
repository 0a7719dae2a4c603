"""What each kind of figure takes, checked against the layout before anything runs."""
