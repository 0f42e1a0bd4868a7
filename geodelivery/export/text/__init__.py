"""Results in words, and text that is safe wherever it is written."""
