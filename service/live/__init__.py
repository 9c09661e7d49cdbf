"""The running service: who is connected, whose stream is whose, and who hears each event."""
