"""Conversion at the border with other tools. Nothing here decides an answer."""
