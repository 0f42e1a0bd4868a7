"""Truck routes with round trips flown from their stops: what the truck and hubs modes share."""
