"""Raw captures from TI's DCA1000 and TSW1400 cards."""
