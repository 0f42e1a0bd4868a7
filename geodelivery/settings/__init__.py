"""All that a project can set or name, declared once. The forms, the commands and the reference page come from it."""
