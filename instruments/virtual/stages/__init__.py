"""Virtual motion controllers, and the machine that they drive."""
