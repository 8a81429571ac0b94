"""Tables: delimited text, worksheets and data frames, laid out as grids or as series by site."""
