//! Certificates and revocation lists, made by the `openssl` command.

use std::{fs, process::Command};

use jose_core::{Algorithm, Token};
use jose_keys::{Key, KeyOptions};
use jose_x509::Certificate;
use serde::Serialize;
use tempfile::TempDir;

use crate::{BACKENDS, Pair, forms, process};

pub const AUTHORITY: &str =
    "basicConstraints=critical,CA:true keyUsage=critical,keyCertSign,cRLSign";
pub const SIGNER: &str = "keyUsage=critical,digitalSignature subjectAltName=DNS:signer.example";

pub struct Issued {
    pub key: Key,
    pub pem: String,
    dir: TempDir,
}

impl Issued {
    /// `profile` has extensions as `openssl` spells them, and options such as `-sha384` or `-days=1`.
    pub fn new(name: &str, key: Key, issuer: Option<&Self>, profile: &str) -> Self {
        let pem = forms::private(&key).to_private_pem().unwrap();
        Self::from_pem_key(name, str::from_utf8(pem.expose()).unwrap(), issuer, profile)
    }

    /// Keeps what our own PEM would lose, such as a key's limit to RSA-PSS.
    pub fn from_pem_key(name: &str, pem: &str, issuer: Option<&Self>, profile: &str) -> Self {
        let (dir, key) = (
            TempDir::new().unwrap(),
            Key::parse_with(pem, &KeyOptions::new().allow_weak()).unwrap(),
        );
        fs::write(dir.path().join("key"), pem).unwrap();
        fs::write(dir.path().join("config"), "[req]\ndistinguished_name=d\n[d]\n").unwrap();
        let mut request =
            process::command("openssl req -x509 -new -config config -key key -days 30");
        request.current_dir(&dir).args(["-subj", &format!("/CN={name}")]);
        if let Some(issuer) = issuer {
            let at = |name| issuer.dir.path().join(name);
            request.arg("-CA").arg(at("certificate")).arg("-CAkey").arg(at("key"));
        }
        for word in profile.split_whitespace() {
            match word.starts_with('-') {
                true => request.args(word.splitn(2, '=')),
                false => request.args(["-addext", word]),
            };
        }
        let pem = process::output(&mut request);
        fs::write(dir.path().join("certificate"), &pem).unwrap();
        Self { key, pem, dir }
    }

    pub fn root(name: &str, algorithm: Algorithm, profile: &str) -> Self {
        Self::new(name, fresh(algorithm), None, profile)
    }

    pub fn issue(&self, name: &str, algorithm: Algorithm, profile: &str) -> Self {
        Self::new(name, fresh(algorithm), Some(self), profile)
    }

    pub fn der(&self) -> Vec<u8> {
        openssl::x509::X509::from_pem(self.pem.as_bytes()).unwrap().to_der().unwrap()
    }

    pub fn parsed(&self) -> Vec<Certificate> {
        Certificate::parse_all(&self.pem).unwrap()
    }

    /// A list in PEM that lasts a day, from `since` (YYYYMMDDHHMMSSZ).
    pub fn crl(&self, since: &str, revoked: &[&Self]) -> String {
        self.crl_with(since, 1, "", revoked)
    }

    /// Also with a number, and lines of extensions as `openssl` spells them.
    pub fn crl_with(&self, since: &str, number: u8, extensions: &str, revoked: &[&Self]) -> String {
        let config = "[ca]\ndefault_ca=c\n[c]\ndatabase=index\ncrlnumber=number\ndefault_md=sha256";
        self.generate(
            format!("{config}\ncrl_extensions=e\n[e]\n{extensions}\n"),
            since,
            number,
            revoked,
        )
    }

    /// With no extension, `openssl` writes version 1.
    pub fn version_1_crl(&self, revoked: &[&Self]) -> String {
        let config = "[ca]\ndefault_ca=c\n[c]\ndatabase=index\ndefault_md=sha256\n";
        self.generate(config.into(), "20200101000000Z", 1, revoked)
    }

    fn generate(&self, config: String, since: &str, number: u8, revoked: &[&Self]) -> String {
        for (name, text) in
            [("ca", config), ("index", String::new()), ("number", format!("{number:02X}\n"))]
        {
            fs::write(self.dir.path().join(name), text).unwrap();
        }
        let authority = || -> Command {
            let mut command =
                process::command("openssl ca -config ca -cert certificate -keyfile key");
            command.current_dir(&self.dir);
            command
        };
        for other in revoked {
            process::output(authority().arg("-revoke").arg(other.dir.path().join("certificate")));
        }
        process::output(authority().args(["-gencrl", "-crldays", "1", "-crl_lastupdate", since]))
    }

    /// The certificate with trust settings, such as `-addreject serverAuth`.
    pub fn marked(&self, settings: &str) -> String {
        let words = format!("openssl x509 -in certificate -trustout {settings}");
        process::output(process::command(&words).current_dir(&self.dir))
    }

    /// A token under this key's usual algorithm, with `chain` as its `x5c`.
    pub fn sign(&self, claims: impl Serialize, chain: &[&Self]) -> String {
        let x5c: Vec<String> = chain.iter().map(|it| forms::std64(it.der())).collect();
        let mut token = Token::new(claims).without_key_id();
        token.header_mut().set("x5c", &x5c).unwrap();
        let pair = Pair::new(BACKENDS[2], &self.key, self.key.default_algorithm());
        token.sign(&pair.signer).unwrap().into_string()
    }
}

/// A root, an intermediate and a leaf with the curves, hashes and marks of the App Store's.
pub fn in_apples_shape() -> [Issued; 3] {
    let root = Issued::root("Root", Algorithm::Es384, &format!("{AUTHORITY} -sha384"));
    let marked = "basicConstraints=critical,CA:true,pathlen:0 keyUsage=critical,keyCertSign,cRLSign \
        1.2.840.113635.100.6.2.1=DER:0500 -sha384";
    let middle = root.issue("Developer Relations", Algorithm::Es384, marked);
    let marked = "basicConstraints=critical,CA:false keyUsage=critical,digitalSignature \
        2.5.29.32=DER:300e300c060a2a864886f76364050601 1.2.840.113635.100.6.11.1=DER:0500 -sha384";
    let leaf = middle.issue("Receipt Signing", Algorithm::Es256, marked);
    [root, middle, leaf]
}

fn fresh(algorithm: Algorithm) -> Key {
    match algorithm {
        Algorithm::Rs256 => {
            Key::parse(openssl::rsa::Rsa::generate(2048).unwrap().private_key_to_der().unwrap())
        }
        _ => Key::generate(algorithm),
    }
    .unwrap()
}
