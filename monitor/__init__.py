"""The web monitor. It only reads."""
