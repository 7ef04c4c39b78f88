"""The published forecast under another plan. It reads only what the run kept, and writes nothing to the project."""
