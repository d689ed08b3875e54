"""The methods' names, apart from their code so that the command line can list them without loading it."""

METHODS = ("vss", "vss-paper", "vss-joint", "masking", "zeroing", "mca", "none")
