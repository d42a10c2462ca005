"""How soon `fumarole demo` shows something.

Wall-clock seconds from the start of the process to the first located event on its standard output, and the
CPU seconds used by then, in which it also fits its classifier. The events are simulated.
"""

import json
import signal
import subprocess
import sys
import time

import psutil


def main() -> None:
    command = [sys.executable, "-m", "fumarole", "demo", "--port", "0", "--duration", "120"]
    started_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        next(line for line in demo.stdout if " located " in line)
        wall_s, cpu_s = time.monotonic() - started_s, sum(psutil.Process(demo.pid).cpu_times()[:2])
        demo.send_signal(signal.SIGINT)
        demo.communicate()
    print(json.dumps({"first_event_wall_s": round(wall_s, 1), "first_event_cpu_s": round(cpu_s, 1)}))


if __name__ == "__main__":
    main()
