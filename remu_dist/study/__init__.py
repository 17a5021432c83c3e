"""Study files: a calibration described in TOML. docs/study-file.md is the reference."""
