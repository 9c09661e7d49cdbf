"""A fingertip on a camera: each frame's mean colours in, one evenly sampled pulse wave out."""
