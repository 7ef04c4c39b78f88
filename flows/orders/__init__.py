"""The step from the forecast and the stock to order proposals. `write.py` runs it, and the policy is in models/."""
