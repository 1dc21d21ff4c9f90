"""What Volsheet writes: CSV text and Excel workbooks."""
