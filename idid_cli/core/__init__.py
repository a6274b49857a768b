"""Arrays in, arrays out. Nothing here knows of Click, image files or Pillow."""
