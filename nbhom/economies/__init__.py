"""What a user describes. Each kind of economy has a folder, behind the interface of `base.py`."""
