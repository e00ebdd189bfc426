"""The instruments of a laboratory bench, which act on the field of any format."""
