"""What a reward is worked out from: a threshold that follows the person, and fast band power."""
