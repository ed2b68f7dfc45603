"""What the data is and where it comes from: catalogs, studies, files, services and vintages."""
