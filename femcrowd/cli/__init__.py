"""The `femcrowd` command."""
