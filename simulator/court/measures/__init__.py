"""What is measured and exported from one replication."""
