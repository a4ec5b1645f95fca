//! Whatever the chain, the CA file, the CRLs and their layout, a revocation is never lost.

use std::{
    cell::Cell,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::SeqCst},
    },
};

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm::Es256, NumericDate};
use jose_tests::{
    crl::{Crl, DAY, naming, utf16},
    pki::{AUTHORITY, Issued, SIGNER},
    properties::check,
};
use jose_x509::{Certificate, ChainStore, Leaf};
use proptest::{collection::vec, prelude::*, sample::select};

use crate::{
    chains::{verify, with},
    revocation::rekeyed,
};

const POINT: &str = "CN=own";

/// One CRL about the certificate at `level` of the chain, where 0 is the leaf.
#[derive(Clone, Debug)]
struct Edition {
    level: usize,
    lists: bool,
    number: u32,
    days: [i64; 2],
    point: Option<&'static str>,
    is_forged: bool,
    has_wrong_key_id: bool,
    layout: u8,
    is_in_ca_file: bool,
}

impl Edition {
    fn is_usable(&self, day: i64) -> bool {
        !self.is_forged && (self.days[0]..self.days[1]).contains(&day)
    }

    fn replaces(&self, old: &Self, day: i64) -> bool {
        (self.level, self.point) == (old.level, old.point)
            && self.number > old.number
            && self.is_usable(day)
            && self.point != Some("CN=other")
    }
}

fn edition() -> impl Strategy<Value = Edition> {
    let days = select(vec![[-3, 20], [-2, 20], [-1, 20], [-1, 4], [-3, -1], [3, 20]]);
    let point = select(vec![None, None, Some(POINT), Some("CN=other")]);
    let rarely = || prop::bool::weighted(0.2);
    (0..3_usize, rarely(), 1..4_u32, days, point, rarely(), rarely(), 0..4_u8, rarely()).prop_map(
        |(
            level,
            lists,
            number,
            days,
            point,
            is_forged,
            has_wrong_key_id,
            layout,
            is_in_ca_file,
        )| {
            Edition {
                level,
                lists,
                number,
                days,
                point,
                is_forged,
                has_wrong_key_id,
                layout,
                is_in_ca_file,
            }
        },
    )
}

fn laid_out(layout: u8, pem: &str, der: Vec<u8>) -> Vec<u8> {
    match layout {
        0 => der,
        1 => utf16(pem, u16::to_le_bytes),
        2 => format!("# a comment\r\n{}", pem.replace('\n', "\r\n")).into(),
        _ => pem.into(),
    }
}

/// Chains of two, three and four certificates, each with the leaf first, and a namesake of each CA.
fn chains() -> Vec<(Vec<Issued>, Vec<Issued>)> {
    let more = with("subjectKeyIdentifier=hash authorityKeyIdentifier=keyid", &naming(POINT));
    let chain = |intermediates: usize| {
        let mut chain = vec![rekeyed("0")];
        for depth in 1..=intermediates {
            chain.insert(0, chain[0].issue(&depth.to_string(), Es256, &with(AUTHORITY, &more)));
        }
        chain.insert(0, chain[0].issue("leaf", Es256, &with(SIGNER, &more)));
        (chain, (0..=intermediates).rev().map(|depth| rekeyed(&depth.to_string())).collect())
    };
    (0..3).map(chain).collect()
}

#[test]
fn a_certificate_that_an_unreplaced_crl_lists_is_never_accepted() {
    let (chains, accepted, revoked) = (chains(), Cell::new(0), Cell::new(0));
    let days = vec(select(vec![0, 5, 10]), 3);
    let cases = (0..3_usize, 1..16_usize, 0..4_u8, vec(edition(), 0..7), any::<bool>(), days);
    check(600, cases, |(which, trusted, layout, mut editions, is_required, days)| {
        let (chain, namesakes) = &chains[which];
        editions.iter_mut().for_each(|it| it.level %= namesakes.len());
        let (mut ca_file, mut crl_file) = (Vec::new(), Vec::new());
        for (at, certificate) in chain.iter().enumerate() {
            // Each bit of `trusted` puts one certificate in the CA file.
            if trusted >> at & 1 == 1 || (ca_file.is_empty() && at == namesakes.len()) {
                ca_file.extend(laid_out(layout, &certificate.pem, certificate.der()));
            }
        }
        for it in &editions {
            let (issuer, namesake) = (&chain[it.level + 1], &namesakes[it.level]);
            let crl = Crl {
                signer: if it.is_forged { namesake } else { issuer },
                key_id_of: if it.has_wrong_key_id { namesake } else { issuer },
                number: it.number,
                days: it.days,
                point: it.point,
                ..Crl::new(issuer, &[&chain[it.level]][..usize::from(it.lists)])
            };
            let file = if it.is_in_ca_file { &mut ca_file } else { &mut crl_file };
            file.extend(laid_out(it.layout, &crl.pem(), crl.der()));
        }

        let today = Arc::new(AtomicI64::new(0));
        let (start, day) = (NumericDate::now().as_unix(), today.clone());
        let mut store = ChainStore::trusting(Certificate::parse_all(ca_file).unwrap(), Leaf::any())
            .clock(move || NumericDate::from_unix(start + day.load(SeqCst) * DAY));
        if !crl_file.is_empty() {
            store = store.crl(crl_file);
        }
        if is_required && !editions.is_empty() {
            store = store.require_crls();
        }
        let keys = store.build(Backend).unwrap();

        // One store answers on every day, so a verdict that it remembers is tested too.
        for day in days {
            today.store(day, SeqCst);
            let is_revoked = (editions.iter())
                .any(|old| old.lists && !editions.iter().any(|new| new.replaces(old, day)));
            let is_clean = editions.iter().all(|it| !it.lists && it.is_usable(day));
            match verify(&keys, &chain.iter().collect::<Vec<_>>()) {
                Ok(_) => {
                    assert!(!is_revoked, "accepted on day {day}");
                    accepted.set(accepted.get() + 1);
                }
                Err(error) => {
                    assert!(is_required || !is_clean, "{error}");
                    revoked.set(revoked.get() + usize::from(is_revoked));
                }
            }
        }
    });
    assert!(accepted.get() > 300 && revoked.get() > 300, "{accepted:?} {revoked:?}");
}
