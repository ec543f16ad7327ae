"""Two-way relaying with Tomlinson-Harashima precoding at the terminals (Denno et al.)."""
