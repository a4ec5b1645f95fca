use jose_backend_rustcrypto::SigningKey;
use jose_core::Algorithm::Es256;
use jose_keys::{PrivateKey, PublicKey};
use jose_oauth::dpop::NewProof;

/// An OAuth client for tests, with its own DPoP key.
///
/// ```
/// # use jose_testing::{TestClient, TestIssuer};
/// let (issuer, client) = (TestIssuer::new("orders"), TestClient::new());
/// let token = issuer.token().bound_to(&client).sign();
/// let headers = client.headers("GET", "https://api.example/orders", &token);
/// ```
#[derive(Clone, Debug)]
pub struct TestClient {
    signer: SigningKey,
    pub(crate) public_key: PublicKey,
}

impl TestClient {
    /// Makes a client with a new ES256 key.
    pub fn new() -> Self {
        let (signer, public_key) = new_key();
        Self { signer, public_key }
    }

    /// Returns the `Authorization` and `DPoP` headers for one request, with a new proof.
    ///
    /// # Panics
    ///
    /// Panics if `method` is not one word of ASCII, or if `url` is not an absolute HTTP or HTTPS
    /// URL without credentials.
    pub fn headers(&self, method: &str, url: &str, token: &str) -> [(&'static str, String); 2] {
        let proof = NewProof::new(method, url).access_token(token).sign(&self.signer);
        [
            ("authorization", format!("DPoP {token}")),
            ("dpop", proof.expect("the method and the URL are valid")),
        ]
    }

    /// Returns the client's signing key, so that you can sign a proof yourself.
    pub fn signer(&self) -> &SigningKey {
        &self.signer
    }
}

impl Default for TestClient {
    fn default() -> Self {
        Self::new()
    }
}

pub(crate) fn new_key() -> (SigningKey, PublicKey) {
    let key = PrivateKey::generate(Es256).expect("the system gives random bytes");
    (SigningKey::new(&key, Es256).expect("the key is for ES256"), key.public_key().clone())
}
