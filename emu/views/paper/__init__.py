"""What `emu reproduce` writes: the plots, the page, and the folder that holds them."""
