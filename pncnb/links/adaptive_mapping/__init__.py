"""Two terminals, two access points and adaptive binary mappings (Peng et al.)."""
