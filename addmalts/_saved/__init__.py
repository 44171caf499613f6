"""The saved format: a zip of manifest.json, NumPy arrays and Arrow columns, without pickle."""
