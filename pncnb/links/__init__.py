"""One scheme each: parameters in, error counts out. No files, no plots."""
