"""Finds, downloads and runs the model of `models.pretrained`. Only this package imports PyTorch, and only then."""
