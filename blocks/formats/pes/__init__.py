"""The blocks of the paper's link, from the matcher to the demapper."""
