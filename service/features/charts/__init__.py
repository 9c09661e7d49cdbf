"""What the dashboard draws besides events: waveforms as they come, and trends."""
