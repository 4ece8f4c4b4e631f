"""What earlier releases promise. The records are made through public names only."""
