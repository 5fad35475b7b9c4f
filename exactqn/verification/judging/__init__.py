"""Judge matched values against the exact ones, and explain those that fail."""
