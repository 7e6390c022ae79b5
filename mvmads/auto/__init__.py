"""What the default method adds to the papers: its models and searches, the selective extended poll, and restarts."""
