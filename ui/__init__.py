"""The command line and the desktop application. Not a public interface."""
