"""The Python interface. It joins the engine to the store, and the result to the report."""
