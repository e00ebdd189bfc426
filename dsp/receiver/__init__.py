"""What receivers share. Each stage works on arrays, and takes only the numbers that it needs."""
