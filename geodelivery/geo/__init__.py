"""What the readers and the writers of map data share: moving between CRSs, and the inside of a GeoPackage."""
