"""One truck with one drone: split an order of deliveries optimally between the two, and improve that order."""
