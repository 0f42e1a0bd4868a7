"""What a result shows beside the plan itself, and needs the roads or the sky for."""
