"""Equations as a reader sees them, in text, LaTeX and MathML."""
