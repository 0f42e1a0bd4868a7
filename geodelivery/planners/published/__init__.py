"""The methods of the studies behind the modes, as they were published. They are kept for comparison."""
