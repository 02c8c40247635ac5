"""What students never get: hidden cases, and the catalogue of right and wrong answers."""
