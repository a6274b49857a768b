"""What each command does to one file: read, call the core, write. These objects go to workers."""
