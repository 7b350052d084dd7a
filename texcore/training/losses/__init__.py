"""What a sample is compared with, and how."""
