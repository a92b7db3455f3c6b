"""Models with switches and events, and with the many plain assignments that libraries give."""
