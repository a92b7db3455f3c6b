"""CasADi's expressions share their constants between threads, so threads take turns to build."""

import threading

TURN = threading.RLock()
