"""Files that hold whole arrays: NumPy's, ESRI ASCII, GeoTIFF, PNG and NetCDF."""
