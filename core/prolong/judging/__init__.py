"""Engines are compared call by call, and the law of each operation says who is wrong."""
