"""What if: simulations that take plain frozen parameters and never see YAML or a path."""
