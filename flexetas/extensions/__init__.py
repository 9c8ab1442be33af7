"""What the paper lacks: events that the catalog misses, and learning while forecasting."""
