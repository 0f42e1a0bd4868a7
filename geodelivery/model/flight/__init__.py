"""The physics and rules of a flight: energy, tracks, levels, periods of the sky and ground risk."""
