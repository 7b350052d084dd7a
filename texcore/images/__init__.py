"""Files to arrays and back. The only place that flips pictures or converts their colour."""
