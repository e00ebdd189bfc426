"""The blocks of the solitons that carry data on their phases too."""
