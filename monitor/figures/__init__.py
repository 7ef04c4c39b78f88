"""The monitor's charts, as Plotly figures in plain dictionaries."""
