"""Drivers for the switches, attenuators and supplies of the reference path."""
