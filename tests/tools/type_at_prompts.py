"""Runs a command on a terminal, and prints the screen. Each input line is a prompt, a tab and its answer."""

import contextlib
import os
import pty
import sys
import termios
import time

answers = [line.rstrip("\n").split("\t") for line in sys.stdin]
pid, terminal = pty.fork()
if pid == 0:
    os.execv(sys.argv[1], sys.argv[1:])

screen = ""
with contextlib.suppress(OSError):  # Linux's way to say that the command has ended.
    while chunk := os.read(terminal, 4096):
        screen += chunk.decode(errors="replace")
        if answers and screen.endswith(answers[0][0]):
            prompt, answer = answers.pop(0)
            # A person is slower than the command is to turn the echo off.
            deadline = time.monotonic() + 10
            while "Password" in prompt and termios.tcgetattr(terminal)[3] & termios.ECHO and time.monotonic() < deadline:
                time.sleep(0.01)
            os.write(terminal, f"{answer}\n".encode())
print(screen)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
