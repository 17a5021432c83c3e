"""The ReMU models round a centre. Start reading at `builder.py`."""
