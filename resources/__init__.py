"""Files that Volsheet reads while it runs, and the first-run set-up."""
