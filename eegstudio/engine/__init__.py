"""Jobs, parallel work and the cache."""
