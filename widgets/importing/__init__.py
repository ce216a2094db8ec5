"""The dialog that previews another program's file and asks what it leaves open."""
