"""Finding inputs, planning outputs and running jobs, for every command."""
