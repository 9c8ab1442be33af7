"""What follows from λ: parents, likelihood, simulation, cell rates and forecasts."""
