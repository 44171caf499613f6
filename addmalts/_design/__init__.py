"""The study that the user describes, validated into arrays."""
