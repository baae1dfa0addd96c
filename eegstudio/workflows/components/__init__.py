"""Independent components: fitting, reviewing, sorting and projecting them back."""
