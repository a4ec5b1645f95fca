use jose::{Error, Policy};
use jose_x509::{Certificate, ChainStore, Leaf};

fn app_store(root: &[u8]) -> Result<ChainStore, Error> {
    let marks = Leaf::extension("1.2.840.113635.100.6.11.1").and(Leaf::issuer_oid("1.2.840.113635.100.6.2.1"));
    ChainStore::trusting(Certificate::parse_all(root)?, marks).build(jose::Backend)
}

fn transaction(signed: &str, keys: &ChainStore) -> Result<serde_json::Value, Error> {
    // Apple signs for every app, and for its sandbox, with the same chain.
    let policy = Policy::new().claim("bundleId", "com.example.app").claim("environment", "Production");
    jose::verify(signed, keys, &policy.allow_missing_expiry())
}
