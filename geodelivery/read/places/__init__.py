"""Sites, deliveries and the other places of a project, with their columns."""
