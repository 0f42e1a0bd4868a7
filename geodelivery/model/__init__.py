"""The problem and the plan as plain data, which every other package shares. No GIS library is imported here."""
