"""The settings: their sections, the TOML file and `--set`, and the commented listing."""
