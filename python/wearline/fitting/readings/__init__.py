"""A calibrated wear model from raw readings and a rate law."""
