"""What is computed: one module or package for each question."""
