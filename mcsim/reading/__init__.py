"""Users' files, however they were saved: text, YAML documents and tables."""
