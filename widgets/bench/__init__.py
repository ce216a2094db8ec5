"""The Bench page: moving the probe by hand, the live spectrum, and the traffic."""
