"""Reading and writing: tables, logs and model files."""
