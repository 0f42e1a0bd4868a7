"""Flight paths: the shortest round barriers, the cheapest over a cost surface, and how long they take."""
