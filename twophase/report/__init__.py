"""The tables, figures and article of the replication."""
