"""Runs a command whose standard output and standard error nobody reads: KIND COMMAND..."""

import os
import socket
import sys

OPEN = {
    "pipe": os.pipe,
    "socket": lambda: [end.detach() for end in socket.socketpair()],
    "terminal": os.openpty,
}

reader, writer = OPEN[sys.argv[1]]()
# The command itself keeps the other end open.
os.set_inheritable(reader, True)
os.dup2(writer, 1)
os.dup2(writer, 2)
os.execv(sys.argv[2], sys.argv[2:])
