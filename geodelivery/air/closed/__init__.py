"""Where and when drones may not fly: zones, obstacles, weather and high ground."""
