"""The drives between places: their times and lengths, turning round, and margins against traffic."""
