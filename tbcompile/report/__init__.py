"""Descriptions, plots and HTML reports. Importing this package loads no plotting library."""
