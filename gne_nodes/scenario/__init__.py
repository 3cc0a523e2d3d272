"""YAML in, validated objects out."""
