"""The description of a crowd problem: speed laws, groups, entrances and exits."""
