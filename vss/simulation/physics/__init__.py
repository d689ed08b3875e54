"""What happens on the air and in the receiver."""
