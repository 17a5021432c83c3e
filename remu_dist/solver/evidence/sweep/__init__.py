"""What a sweep shows: the differences along every axis, round one centre."""
