"""From the user's function, bounds and constraints to planes. Everything above minimises."""
