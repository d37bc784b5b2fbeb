"""The cases of `femcrowd verify`: every solver against an exact solution."""
