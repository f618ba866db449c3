"""Reading runs from datasets, files and DataFrames, and labelling their problems and settings."""
