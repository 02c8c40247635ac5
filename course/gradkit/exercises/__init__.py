"""Each lesson's exercises: criteria, visible cases, diagnoses and hints."""
