"""From a field or a hologram to an image of its sources."""
