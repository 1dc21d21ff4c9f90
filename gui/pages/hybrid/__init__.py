"""The Hybrid page: training nets for volatility and for levels, and using saved ones."""
