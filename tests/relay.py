"""A port on loopback in front of a Redis socket, as a load balancer or a DNS name would be."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, redis_url):
        self.target = redis_url
        self.lose_answers_to = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        is_lost = threading.Event()

        def pass_answers():
            with suppress(OSError):
                while (data := server.recv(2**16)) and not is_lost.is_set():
                    client.sendall(data)
                client.shutdown(socket.SHUT_RDWR)

        with client, socket.socket(socket.AF_UNIX) as server, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.connect(self.target.removeprefix("unix://"))
            threading.Thread(target=pass_answers, daemon=True).start()
            while data := client.recv(2**16):
                if self.lose_answers_to and self.lose_answers_to(data):
                    is_lost.set()
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)
