"""One replication: its random draws, its bookings and its clock."""
