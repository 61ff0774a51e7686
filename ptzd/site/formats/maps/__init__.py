"""GeoJSON, KML and KMZ files, read into one plain form."""
