"""How well the methods do on days that they were not trained on."""
