"""The parts of a model: background, productivity, triggering and anisotropy."""
