"""The public questions about a network: one function and its result a file."""
