"""What runs the engine many times."""
