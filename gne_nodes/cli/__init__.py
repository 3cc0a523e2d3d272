"""The `gne` program: a module per command, each with `add_arguments` and `main`.

A command imports what is heavy inside its `main`, so that it starts fast, and so that a robot never
loads what only a workstation needs.
"""
