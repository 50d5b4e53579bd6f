"""One HTML page with a forecast and the decisions that follow from it."""
