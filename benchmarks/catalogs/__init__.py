"""What labels that carry numbers are worth: each problem is posed with them and without."""
