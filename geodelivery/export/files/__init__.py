"""Writing results to disk, without ever destroying a file of the user's."""
