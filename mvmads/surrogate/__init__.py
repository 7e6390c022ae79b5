"""What is known about designs: the dataset, its encoding, one Gaussian process, and a model of the outputs."""
