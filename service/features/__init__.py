"""What a running service does for people. Each feature is handed what it needs when it is wired."""
