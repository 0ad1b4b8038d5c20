"""Forwards TCP or UDP between clients and a device, for those who have no mirror port or capture rights."""

import asyncio
import errno
import ipaddress
import os
import socket
import struct
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from sniffer.errors import MelsharkError
from sniffer.packets import Interface, Link
from sniffer.taps.ethernet.route import Route, endpoint
from sniffer.taps.ethernet.synthetic import ACK, CLIENT, FIN, MAX_SEGMENT, PSH, RST, SERVER, SYN, Address, Conversation
from sniffer.taps.tap import POLL, Put, Tally, Tap, for_this_system

MAX_CLIENTS = 400  # at once; each takes up to two of the usual 1,024 descriptors
MAX_DATAGRAM = 65535
CONNECT_TIMEOUT = 10.0


def open_proxy(route: Route) -> Tap:
    return TcpProxy(route, socket.SOCK_STREAM) if route.transport == "tcp" else UdpProxy(route, socket.SOCK_DGRAM)


class Proxy(Tap):
    """What the two transports share: the listening socket and an event loop that runs `_serve`."""

    forwards = True

    def __init__(self, route: Route, kind: socket.SocketKind) -> None:
        self._kind = kind
        self._family, self._target = _resolve(route.target, kind)
        self._listener = _listen(route.listen, kind)
        here, there = self._listener.getsockname(), ipaddress.ip_address(self._target[0])
        to_this_host = there.is_loopback and ipaddress.ip_address(here[0]).is_unspecified
        if here[1] == self._target[1] and (here[0] == self._target[0] or to_this_host or there.is_unspecified):
            self.close()
            raise MelsharkError("The proxy would forward to itself. Listen on another port than the device's.")
        device = endpoint(*route.target)
        self.name = f"the {route.transport} proxy from {endpoint(*here[:2])} to {device}"
        self._interface = Interface(Link.RAW_IP, f"proxy {route.transport}:{here[1]}", f"made up by {self.name}")
        self._failures = Tally(f"{device} refused or did not answer (COUNT so far). Check its address and open ports.")
        self._tasks: set[asyncio.Task[None]] = set()

    def run(self, put: Put, stopping: threading.Event) -> None:
        async def until_stopped() -> None:
            server = self._start(self._serve(put))
            while not (stopping.is_set() or server.done()):
                await asyncio.sleep(POLL)
            if server.done():
                server.result()

        asyncio.run(until_stopped())

    def close(self) -> None:
        self._listener.close()

    async def _serve(self, put: Put) -> None:
        raise NotImplementedError

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _socket_to_device(self) -> socket.socket:
        device = socket.socket(self._family, self._kind)
        device.setblocking(False)
        return device


class TcpProxy(Proxy):
    async def _serve(self, put: Put) -> None:
        while True:
            try:
                client, address = await asyncio.get_running_loop().sock_accept(self._listener)
            except OSError:  # the client has given up, or descriptors have run out
                await asyncio.sleep(POLL)
                continue
            self._start(self._relay(client, Conversation(self._interface, address, self._target, put), put))
            while len(self._tasks) > MAX_CLIENTS:  # the next ones wait in the system's queue
                await asyncio.sleep(POLL)

    async def _relay(self, client: socket.socket, talk: Conversation, put: Put) -> None:
        with client, self._socket_to_device() as device:
            talk.segment(CLIENT, SYN)
            try:
                await asyncio.wait_for(asyncio.get_running_loop().sock_connect(device, self._target), CONNECT_TIMEOUT)
            except OSError as error:
                if isinstance(error, ConnectionError):  # silence is recorded as silence
                    talk.segment(SERVER, RST | ACK)
                self._failures.add(1, put)
                _reset(client)  # it has been accepted already, so this is the nearest thing to a refusal
                return
            talk.segment(SERVER, SYN | ACK)
            talk.segment(CLIENT, ACK)
            ends = client, device
            for end in ends:
                with suppress(OSError):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # frees the place of a dead peer
            pumps = [asyncio.create_task(_pump(ends, side, talk)) for side in (CLIENT, SERVER)]
            try:
                for pump in asyncio.as_completed(pumps):
                    if (broken := await pump) is not None:
                        talk.segment(broken, RST | ACK)
                        _reset(ends[1 - broken])
                        return
            finally:
                for task in pumps:
                    task.cancel()
                await asyncio.wait(pumps)


async def _pump(ends: tuple[socket.socket, socket.socket], side: int, talk: Conversation) -> int | None:
    """Forward one direction up to its half-close. Return the side that broke the connection, if one did."""
    loop = asyncio.get_running_loop()
    while True:
        try:
            data = await loop.sock_recv(ends[side], MAX_SEGMENT)
        except OSError:
            return side
        talk.segment(side, PSH | ACK if data else FIN | ACK, data)
        if not data:
            with suppress(OSError):  # if that side has gone, its own pump learns how
                ends[1 - side].shutdown(socket.SHUT_WR)
            return None
        try:
            await loop.sock_sendall(ends[1 - side], data)
        except OSError:
            return 1 - side
        await asyncio.sleep(0)  # a flood must not starve the other connections


class UdpProxy(Proxy):
    async def _serve(self, put: Put) -> None:
        loop = asyncio.get_running_loop()
        # Each client has its own socket towards the device, so that replies find their way back. Oldest first.
        clients: dict[Address, tuple[socket.socket, Conversation, asyncio.Task[None]]] = {}
        while True:
            await asyncio.sleep(0)
            try:
                data, address = await loop.sock_recvfrom(self._listener, MAX_DATAGRAM)
            except ConnectionError:  # Windows reports here that a client has left
                continue
            if address not in clients:
                if len(clients) >= MAX_CLIENTS:
                    clients.pop(next(iter(clients)))[2].cancel()
                talk = Conversation(self._interface, address, self._target, put)
                try:
                    device = self._socket_to_device()
                    device.connect(self._target)
                except OSError:
                    talk.datagram(CLIENT, data)
                    self._failures.add(1, put)
                    continue
                clients[address] = device, talk, self._start(self._answer(device, address, talk, put))
            device, talk, _ = clients[address] = clients.pop(address)
            talk.datagram(CLIENT, data)
            try:
                device.send(data)
            except OSError:
                self._failures.add(1, put)

    async def _answer(self, device: socket.socket, client: Address, talk: Conversation, put: Put) -> None:
        with device:
            while True:
                await asyncio.sleep(0)
                try:
                    data = await asyncio.get_running_loop().sock_recv(device, MAX_DATAGRAM)
                except OSError as error:
                    if isinstance(error, ConnectionError):
                        talk.port_unreachable()
                    self._failures.add(1, put)
                    continue
                talk.datagram(SERVER, data)
                with suppress(OSError):
                    self._listener.sendto(data, client)


def _reset(connection: socket.socket) -> None:
    """Make the coming close a reset."""
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if os.name == "nt" else "ii", 1, 0))


def _resolve(address: tuple[str, int], kind: socket.SocketKind) -> tuple[socket.AddressFamily, Address]:
    try:
        found = socket.getaddrinfo(*address, type=kind)
    except (OSError, UnicodeError):
        raise MelsharkError(f"Cannot find the host {address[0]}. Check its name, or give its IP address.") from None
    family, *_, resolved = min(found, key=lambda entry: entry[0] != socket.AF_INET)  # PLCs speak IPv4
    return family, resolved


def _listen(address: tuple[str, int], kind: socket.SocketKind) -> socket.socket:
    family, resolved = _resolve(address, kind)
    listener = socket.socket(family, kind)
    try:
        if kind == socket.SOCK_STREAM and os.name == "posix":  # elsewhere the option would share a port that is in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(resolved)
        if kind == socket.SOCK_STREAM:
            listener.listen()
    except OSError as error:
        listener.close()
        cures: dict[int | None, str] = {
            errno.EADDRINUSE: "The port is in use: choose another, or stop the program that has it",
            errno.EADDRNOTAVAIL: "Give an address of this computer, or 0.0.0.0 for all of them",
            errno.EACCES: for_this_system(
                linux="Ports below 1024 need root: choose a higher one, or use sudo",
                windows="Windows has reserved this port, or another program has it: choose another",
                macos="Choose a port above 1023, or use sudo",
            ),
        }
        cure = cures.get(error.errno, "Choose another address or port")
        raise MelsharkError(f"Cannot listen on {endpoint(*address)}: {error.strerror}. {cure}.") from None
    listener.setblocking(False)
    return listener
