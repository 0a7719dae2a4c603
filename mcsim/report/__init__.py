"""Tables, verdicts and pages."""
