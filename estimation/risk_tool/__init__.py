"""What showing judges a risk score changes, from a randomised trial (Imai and others, 2023)."""
