"""The model of Kwon, Zheng and Jun, and their estimator of it."""
