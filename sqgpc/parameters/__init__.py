"""Every parameter and option: types, ranges, compatibility, and PARAM files."""
