"""The web console, the JSON API and the other HTTP interfaces."""
