import threading

watcher: threading.local
