"""The mathematics of `compress`: our JPEG encoder, and the error that it lowers for the eye."""
