"""Many units at one site: their failures, and the spares that they need."""
