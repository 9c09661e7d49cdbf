"""The screen that the person themselves watches during a protocol."""
