"""What study files and campaign files share: reading TOML, and importing the code it names."""
