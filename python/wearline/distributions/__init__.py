"""The distribution interface, and laws from elsewhere adapted to it."""
