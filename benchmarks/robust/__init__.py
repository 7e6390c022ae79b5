"""What `Robustness` saves over a loop, and how near its designs come to the best with their yield."""
