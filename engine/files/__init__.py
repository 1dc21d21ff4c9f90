"""What Volsheet writes: the calculation as a sheet, CSV text and Excel workbooks."""
