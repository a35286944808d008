"""Two processes exchange messages. The arguments are their number, and how many are on their way at once."""

import sys
import time
from multiprocessing import Process, Queue


def echo(pings: Queue, pongs: Queue) -> None:
    for _, n in iter(pings.get, None):
        pongs.put(('pong', n))


def main() -> None:
    messages, window = map(int, sys.argv[1:])
    pings, pongs = Queue(), Queue()
    Process(target=echo, args=(pings, pongs)).start()
    # The first exchange waits for the other process to start, so it is not timed.
    pings.put(('ping', 0))
    pongs.get()

    began, total = time.perf_counter(), 0
    for first in range(0, messages // 2, window):
        for n in range(first, first + window):
            pings.put(('ping', n))
        total += sum(pongs.get()[1] for _ in range(window))
    print(total, time.perf_counter() - began)
    pings.put(None)


if __name__ == '__main__':
    main()
