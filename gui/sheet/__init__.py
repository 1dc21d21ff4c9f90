"""The sheet: data beside the calculated columns."""
