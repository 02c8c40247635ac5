"""What every lesson shares: exercises, observing and judging answers, cards and drawing."""
