"""Plain data that every other package shares. No GIS library is imported here."""
