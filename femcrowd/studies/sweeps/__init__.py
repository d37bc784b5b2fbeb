"""Many runs of one scenario, with varied values, in one table."""
