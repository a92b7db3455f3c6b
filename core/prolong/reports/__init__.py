"""Results, and their text, JSON and LaTeX. Nothing here decides an answer."""
