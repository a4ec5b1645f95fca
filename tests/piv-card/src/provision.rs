//! Fills a blank card's slots, with the commands of SP 800-73-4 part 2.

use des::TdesEde3;
use des::cipher::{Block, BlockEncrypt, KeyInit};
use piv_authenticator::constants::YUBICO_DEFAULT_MANAGEMENT_KEY;

use crate::applet::Applet;
use crate::certificate::{Algorithm, Authority};
use crate::{Result, tlv};

/// Each slot's key reference, the last byte of its certificate's tag, and its kind of key.
const SLOTS: [(u8, u8, Algorithm); 4] = [
    (0x9a, 0x05, Algorithm::P256),
    // Needs the PIN before every signature.
    (0x9c, 0x0a, Algorithm::P256),
    (0x9d, 0x0b, Algorithm::Rsa2048),
    // Needs no PIN.
    (0x9e, 0x01, Algorithm::P384),
];

/// GENERAL AUTHENTICATE, with Triple DES and the management key.
const AUTHENTICATE: [u8; 4] = [0x00, 0x87, 0x03, 0x9b];
const PUT_DATA: [u8; 4] = [0x00, 0xdb, 0x3f, 0xff];

/// With `agrees`, slot 9d gets a P-256 key for ECDH instead.
pub fn fill_slots(applet: &mut Applet<'_>, authority: &Authority, agrees: bool) -> Result {
    become_administrator(applet)?;
    for (slot, object, algorithm) in SLOTS {
        let agrees = agrees && slot == 0x9d;
        let algorithm = if agrees { Algorithm::P256 } else { algorithm };
        let generated = generate_key(applet, slot, algorithm)?;
        store_certificate(
            applet,
            object,
            &authority.issue(slot, algorithm, agrees, &generated)?,
        )?;
    }
    Ok(())
}

/// Appendix A.1: the card sends a challenge, and wants it back encrypted.
fn become_administrator(applet: &mut Applet<'_>) -> Result {
    let template = |tag, value: &[u8]| tlv::encode(0x7c, &tlv::encode(tag, value));
    let reply = send(applet, AUTHENTICATE, &template(0x81, &[]))?;
    let challenge: [u8; 8] = tlv::find(&reply, 0x7c_u8, 0x81)?.try_into()?;
    let mut block = Block::<TdesEde3>::from(challenge);
    TdesEde3::new(YUBICO_DEFAULT_MANAGEMENT_KEY.into()).encrypt_block(&mut block);
    send(applet, AUTHENTICATE, &template(0x82, &block))?;
    Ok(())
}

/// §3.3.2: returns the public key's template.
fn generate_key(applet: &mut Applet<'_>, slot: u8, algorithm: Algorithm) -> Result<Vec<u8>> {
    let request = tlv::encode(0xac, &tlv::encode(0x80, &[algorithm as u8]));
    send(applet, [0x00, 0x47, 0x00, slot], &request)
}

/// §3.3.1.
fn store_certificate(applet: &mut Applet<'_>, object: u8, der: &[u8]) -> Result {
    let uncompressed = tlv::encode(0x71, &[0]);
    let no_checksum = tlv::encode(0xfe, &[]);
    let content = [tlv::encode(0x70, der), uncompressed, no_checksum].concat();
    let request = [
        tlv::encode(0x5c, &[0x5f, 0xc1, object]),
        tlv::encode(0x53, &content),
    ];
    send(applet, PUT_DATA, &request.concat())?;
    Ok(())
}

fn send(applet: &mut Applet<'_>, header: [u8; 4], data: &[u8]) -> Result<Vec<u8>> {
    applet
        .send(header, data)
        .map_err(|status| format!("the applet refused command {header:02x?}: {status:?}").into())
}
