"""Limits, all far above real use. Past them, input is refused before anything is allocated."""

FILE_BYTES = 1 << 20
"""The size of one flowgraph file."""

NESTING = 16
"""The depth of sub-graphs, of `extends`, and of tables and arrays within a value."""

FILES = 1024
"""How often files are read for one flowgraph."""

BLOCKS = 256
"""Blocks in one flowgraph."""

CONNECTIONS = 1024
"""Connections in one flowgraph."""

MESSAGE_BYTES = 16 << 20
"""The items of one message. Longer chunks are split."""

HEADER_BYTES = 16 << 20
"""The header of one message, tags included."""

BACKLOG_BYTES = 64 << 20
"""How far an input may run ahead while its block waits for another."""
