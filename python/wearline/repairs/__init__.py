"""Units that are repaired or replaced: their failures, their downtime and their missions."""
