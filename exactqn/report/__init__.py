"""How results are shown: decimals, tables, JSON, CSV, HTML, LaTeX and plots."""
