from concurrent.futures import ThreadPoolExecutor

from emiscope.instruments.traffic import TrafficLog


def test_the_log_saves_readable_text_and_shortens_traces(tmp_path):
    log = TrafficLog(capacity=2)
    log("COM3", ">", b"lost\n")
    log("COM3", ">", b"*IDN?\r\n")
    log("COM3", "<", b"#41000" + b"\xc2" * 1000)
    log.save(tmp_path / "traffic.txt")
    note, sent, received = (tmp_path / "traffic.txt").read_text(encoding="utf-8").splitlines()
    assert note.startswith("(1 earlier")
    assert sent.endswith(r"COM3 > *IDN?\r\n")
    assert r"< #41000\xc2" in received
    assert received.endswith("(1006 bytes)")


def test_threads_lose_nothing_and_a_view_gets_only_what_is_new():
    log = TrafficLog(capacity=100)

    def talk(name):
        for _ in range(500):
            log(name, ">", b"?")
            log.messages(after=10**6)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(talk, "abcd"))
    assert [message.number for message in log.messages()] == list(range(1901, 2001))
    assert [message.number for message in log.messages(after=1998)] == [1999, 2000]
    log.clear()
    assert log.text() == ""
