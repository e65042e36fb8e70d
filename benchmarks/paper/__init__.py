"""The experiments of section 5 of the paper (Cristofari, arXiv:2407.18150), through the service."""
