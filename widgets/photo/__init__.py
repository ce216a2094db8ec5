"""The dialog that ties a photo of the device to the scan's axes."""
