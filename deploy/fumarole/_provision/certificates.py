"""The network's own certificate authority, and the broker's certificate."""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from fumarole_shared.durable import write_durably
from fumarole_shared.errors import FumaroleError
from fumarole_shared.times import EPOCH

SECRET = 0o600
PEM = serialization.Encoding.PEM
LIFE = timedelta(days=30 * 365)  # a certificate that ran out would cost a visit to every station
AUTHORITY = "Fumarole network CA"


@dataclass(frozen=True)
class Identity:
    key: ec.EllipticCurvePrivateKey  # P-256 keeps the handshake short on a radio
    certificate: x509.Certificate

    def write(self, key_path: Path, certificate_path: Path) -> None:
        write_private_key(key_path, self.key)
        write_durably(certificate_path, self.certificate.public_bytes(PEM))


def write_private_key(path: Path, key: ec.EllipticCurvePrivateKey | Ed25519PrivateKey) -> None:
    write_durably(
        path, key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()), SECRET
    )


def read_authority(key_path: Path, certificate_path: Path) -> Identity:
    try:
        key = serialization.load_pem_private_key(key_path.read_bytes(), None)
        certificate = x509.load_pem_x509_certificate(certificate_path.read_bytes())
        if isinstance(key, ec.EllipticCurvePrivateKey) and key.public_key() == certificate.public_key():
            return Identity(key, certificate)
    except (TypeError, ValueError):
        pass
    raise FumaroleError(f"{key_path}: damaged, or not the key of {certificate_path.name}")


def make_authority() -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    draft = _draft(AUTHORITY, key, key).add_extension(x509.BasicConstraints(ca=True, path_length=0), True)
    return Identity(key, draft.add_extension(signs_certificates, True).sign(key, hashes.SHA256()))


def make_server(authority: Identity, hosts: Sequence[str]) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    draft = (
        _draft("Fumarole broker", key, authority.key)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .add_extension(x509.SubjectAlternativeName([_host_name(host) for host in hosts]), False)
    )
    return Identity(key, draft.sign(authority.key, hashes.SHA256()))


def _draft(
    name: str, key: ec.EllipticCurvePrivateKey, signer: ec.EllipticCurvePrivateKey
) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)]))
        .issuer_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, AUTHORITY)]))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(EPOCH)  # a station whose clock starts in 1970 must still connect
        .not_valid_after(datetime.now(UTC) + LIFE)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
    )


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
