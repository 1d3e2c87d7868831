"""TLS, client certificates and tokens, as a user sets them up."""
import ssl

from conftest import STEAM, Daemon, eventually, faultline, objects, simulate


def identity(pki, name):
    return ["--tls-cert", pki / f"{name}.pem", "--tls-key", pki / f"{name}.key"]


def token(file, *arguments, status=0):
    return faultline("token", *arguments, "--tokens", file, program="faultlined", status=status)


def test_tokens_over_tls_give_each_role_its_part_and_reach_no_log_or_file(pki, tmp_path):
    file = tmp_path / "tokens"
    admin, viewer, operator, gateway = (
        token(file, "add", *words).stdout.strip()
        for words in (["root", "--role", "admin"], ["wall", "--role", "viewer"], ["night shift", "--role", "operator"],
                      ["plc", "--role", "gateway", "--plant", "steam-generator"]))
    assert "must name the plants" in token(file, "add", "plc-2", "--role", "gateway", status=2).stderr
    assert "already has" in token(file, "add", "wall", "--role", "admin", status=1).stderr
    assert token(file, "list").stdout.splitlines()[-1] == "plc: gateway of steam-generator"
    assert file.stat().st_mode & 0o077 == 0

    flags = ["--tokens", file, "--data", tmp_path / "store", "--log-level", "debug"]
    with Daemon(*identity(pki, "server"), *flags) as server:
        at = ["--server", server.address, "--tls-ca", pki / "ca.pem", "--json"]
        assert "needs a token" in faultline("plants", *at, status=1).stderr
        refused = faultline("plants", "add", STEAM / "plant.yaml", *at, token=gateway, status=1)
        assert "may not change plants" in refused.stderr
        faultline("plants", "add", STEAM / "plant.yaml", *at, token=admin)
        replayed = faultline("replay", STEAM / "plant.yaml", "-", *at, stdin=simulate(STEAM), token=gateway)
        assert len(objects(replayed)) == 2
        faultline("ack", "steam-generator", 1, *at, token=viewer, status=1)
        (tmp_path / "mine").write_text(operator + "\r\n", encoding="utf-8-sig")
        [seen] = objects(faultline("ack", "steam-generator", 1, *at, "--token-file", tmp_path / "mine"))
        assert seen["acknowledgement"]["actor"] == seen["acknowledgement"]["token_name"] == "night shift"

        trust = ssl.create_default_context(cafile=pki / "ca.pem")
        assert server.get("/readyz", trust)[0] == 200
        assert [server.get("/metrics", trust, Authorization=f"Bearer {secret}")[0]
                for secret in ("", "flt_guess", gateway, viewer)] == [401, 401, 403, 200]
        assert eventually(lambda: server.said("call refused"))[0]["method"] == "ListPlants"
    written = "".join(server.lines).encode() + file.read_bytes() + b"".join(
        path.read_bytes() for path in (tmp_path / "store").iterdir())
    assert not any(secret.encode() in written for secret in (admin, viewer, operator, gateway, "flt_guess"))


def test_a_client_needs_tls_the_right_authority_and_its_own_certificate(pki):
    with Daemon(*identity(pki, "server"), "--tls-client-ca", pki / "ca.pem") as server:
        at, trusting = ["plants", "--server", server.address], ["--tls-ca", pki / "ca.pem"]
        faultline(*at, *trusting, *identity(pki, "client"))
        assert "add --tls" in faultline(*at, status=1).stderr
        assert "certificate of yours" in faultline(*at, *trusting, status=1).stderr
        faultline(*at, *trusting, *identity(pki, "stranger"), status=1)
        faultline(*at, "--tls-ca", pki / "stranger.pem", *identity(pki, "client"), status=1)

        trust = ssl.create_default_context(cafile=pki / "ca.pem")
        guarded = ("/metrics", "/", "/api/v1/caller")
        assert [server.get(path, trust)[0] for path in ("/healthz", *guarded)] == [200, 403, 403, 403]
        trust.load_cert_chain(pki / "client.pem", pki / "client.key")
        assert [server.get(path, trust)[0] for path in guarded] == [200] * 3
        assert [server.get("/", trust, Host=name)[0] for name in ("plant.example", "other.example")] == [200, 403]


def test_a_server_says_what_is_wrong_with_its_files(pki):
    for certificate, key, reason in [("server.pem", "client.key", "client.key is not the key of"),
                                     ("server.key", "server.key", "is not a usable certificate"),
                                     ("absent.pem", "server.key", "absent.pem cannot be read")]:
        assert reason in faultline("--listen", "127.0.0.1:0", "--tls-cert", pki / certificate, "--tls-key", pki / key,
                                   program="faultlined", status=1).stderr
    assert "cannot be empty" in faultline("--tokens", "", program="faultlined", status=2).stderr


def test_a_token_is_not_sent_in_the_clear_to_what_may_not_be_loopback(tmp_path):
    assert "unencrypted" in faultline("plants", "--server", f"unix:{tmp_path}/socket", token="flt_x", status=1).stderr
