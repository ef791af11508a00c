"""What is: estimators that take data frames and return frozen results. They neither print nor write."""
