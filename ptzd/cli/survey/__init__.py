"""Commands that help to design an installation."""
