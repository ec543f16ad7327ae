"""Sum-difference network coding in massive MIMO (Okyere et al.)."""
