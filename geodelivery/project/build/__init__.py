"""From the inputs to a problem: places, drives and flights. Start with `workspace`."""
