"""What users write: text, expressions, formulas and parameters, and the errors about them."""
