"""The instruments, and the quotes that their sensitivities move."""
