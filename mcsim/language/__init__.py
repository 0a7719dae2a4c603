"""The grammar: expressions, formulas, and the parameter classes that blocks of YAML fill."""
