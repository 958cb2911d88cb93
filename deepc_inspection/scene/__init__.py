"""From the user's files to a structure and its targets."""
