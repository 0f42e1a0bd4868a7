"""The geodelivery program: finding it, setting it up and running it."""
