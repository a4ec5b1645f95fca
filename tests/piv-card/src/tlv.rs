//! BER-TLV, the encoding of both PIV data objects and certificates.

use iso7816::tlv::{Tag, get_data_object};

use crate::Result;

pub fn encode(tag: u8, value: &[u8]) -> Vec<u8> {
    let length = value.len().to_be_bytes();
    let significant = &length[value.len().leading_zeros() as usize / 8..];
    let mut out = vec![tag];
    if value.len() < 0x80 {
        out.push(value.len() as u8);
    } else {
        out.push(0x80 | significant.len() as u8);
        out.extend(significant);
    }
    out.extend(value);
    out
}

/// The value tagged `inner` within the template tagged `outer`.
pub fn find(data: &[u8], outer: impl Into<Tag>, inner: u8) -> Result<&[u8]> {
    get_data_object(&[outer.into(), inner.into()], data)
        .ok_or_else(|| format!("the applet's reply has no tag {inner:02x}").into())
}
