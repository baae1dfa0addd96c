"""Whether sessions can be pooled, what is wrong with them, and the scaling that joins them."""
