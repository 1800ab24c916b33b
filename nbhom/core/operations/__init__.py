"""What every kind of economy can be asked, and the kernels that answer."""
