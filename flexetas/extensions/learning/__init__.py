"""A model that goes on learning from the events after its training."""
