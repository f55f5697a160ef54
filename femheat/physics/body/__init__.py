"""What happens inside the body: conduction, generation and storage."""
