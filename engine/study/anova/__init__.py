"""Analysis of variance by the aligned rank transform."""
