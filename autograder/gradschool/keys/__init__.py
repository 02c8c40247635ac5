"""What students never get: each lesson's hidden cases, catalogue of answers and reference answers."""
