"""The erpstudio command, one module for each subcommand."""
