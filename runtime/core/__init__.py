"""All that a block's author needs: blocks, ports, tags, the graph and its checks."""
