"""Taking a new bundle without risk: fetch, verify, test, switch, and fall back."""
