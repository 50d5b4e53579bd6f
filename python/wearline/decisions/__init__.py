"""From models to policies: when to replace, how often to inspect, how many spares."""
