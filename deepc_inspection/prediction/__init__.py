"""DeePC: predicting the vehicle from its recorded inputs and outputs."""
