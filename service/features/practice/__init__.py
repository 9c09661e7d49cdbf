"""Practice at naming faces: trials that adapt, what the decoder read, and progress."""
