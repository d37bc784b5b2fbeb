"""What a run leaves behind: the result folder, arrays, probes and pictures."""
