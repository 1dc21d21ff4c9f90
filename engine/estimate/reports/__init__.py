"""The sentences, tables and charts about an estimate."""
