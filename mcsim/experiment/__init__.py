"""From text to a validated, frozen experiment and its cells."""
