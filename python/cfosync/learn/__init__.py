"""Training the networks. Internal, and the only package that needs PyTorch."""
