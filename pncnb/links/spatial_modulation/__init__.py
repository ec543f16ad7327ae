"""Two-way relaying with spatial modulation (Jung et al.; Nguyen et al.)."""
