import os
import socketserver
import threading
from functools import partial

import huggingface_hub
import pytest
import torch

from texcore import DownloadError
from texcore.networks import pretrained


class SocksProxy(socketserver.StreamRequestHandler):
    """Speaks SOCKS 5, and then answers in place of the hub that the file is missing. It connects to nothing."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\5\0")
        self.rfile.read(10)  # A request for an IPv4 address.
        self.wfile.write(b"\5\0\0\1" + bytes(6))
        self.server.requests.append(self.rfile.readline().decode())
        while self.rfile.readline().strip():
            pass
        self.wfile.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")


@pytest.mark.parametrize("scheme", ["socks5", "socks"])
def test_the_descriptor_is_asked_for_through_a_socks_proxy(scheme, monkeypatch, tmp_path):
    with socketserver.TCPServer(("127.0.0.1", 0), SocksProxy) as proxy:
        proxy.requests, address = [], f"127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://{address}")
        download = partial(
            huggingface_hub.hf_hub_download, endpoint=f"http://{address}", cache_dir=tmp_path, token=False
        )
        monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
        monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(pretrained, "cached_resnet", lambda: None)
        huggingface_hub.close_session()
        try:
            with pytest.raises(DownloadError):
                pretrained.load_descriptor("resnet18", torch.device("cpu"))
        finally:
            huggingface_hub.close_session()
            proxy.shutdown()
    assert any("resnet18" in request for request in proxy.requests)
    assert os.environ["ALL_PROXY"] == f"{scheme}://{address}"
