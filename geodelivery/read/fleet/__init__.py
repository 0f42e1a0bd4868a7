"""The tables of trucks and drones, and of what happens to them during the day."""
