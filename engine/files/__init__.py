"""What Volsheet saves and opens again: projects, Excel workbooks and CSV text."""
