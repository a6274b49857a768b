"""Each command's job for one file: read it, do the work, write the result. Jobs go to workers."""
