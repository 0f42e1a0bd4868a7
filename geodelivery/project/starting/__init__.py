"""What a new user starts from: a first project file, the examples, and made-up orders."""
