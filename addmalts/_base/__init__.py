"""Array helpers, parallel work and messages, which every layer uses."""
