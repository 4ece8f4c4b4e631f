"""What `step` and the tables ask of a model: one small class for each of lm, glm and coxph."""
