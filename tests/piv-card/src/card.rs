//! The ISO 7816-4 transport: the applet deals in whole messages, the reader in short pieces.

use std::mem;

use iso7816::command::CommandView;
use iso7816::{Command, Instruction, Status};

use crate::applet::Applet;

/// Several times the largest command, which stores a certificate.
const MAX_COMMAND: usize = 4096;

/// The most that a response to a short APDU can carry.
const SHORT_RESPONSE: usize = 256;

/// VERIFY with P1 = FF forgets the PIN (SP 800-73-4 part 2 §3.2.1).
const LOG_OUT: [u8; 4] = [0x00, 0x20, 0xff, 0x80];

/// The start of the applet's identifier, which is all that ykcs11 selects it by (ISO 7816-4 §12.2.2).
const PIV_RID: [u8; 5] = [0xa0, 0x00, 0x00, 0x03, 0x08];
const PIV_AID: [u8; 11] = [0xa0, 0, 0, 3, 8, 0, 0, 0x10, 0, 1, 0];
const SELECT: [u8; 4] = [0x00, 0xa4, 0x04, 0x00];

pub struct Card<'a> {
    applet: Applet<'a>,
    /// The pieces so far of a chained command.
    chain: Option<Command<MAX_COMMAND>>,
    /// What GET RESPONSE has yet to fetch.
    unread: Vec<u8>,
}

impl<'a> Card<'a> {
    pub fn new(applet: Applet<'a>) -> Self {
        Self {
            applet,
            chain: None,
            unread: Vec::new(),
        }
    }

    fn exchange(&mut self, apdu: &[u8]) -> iso7816::Result<Vec<u8>> {
        // Taken first, so that a failed or unrelated command abandons them.
        let (chain, unread) = (self.chain.take(), mem::take(&mut self.unread));
        let piece = CommandView::try_from(apdu).map_err(|_| Status::WrongLength)?;
        if piece.instruction() == Instruction::GetResponse {
            return Ok(self.respond(unread, piece.expected()));
        }
        let command = match chain.filter(|start| start.instruction() == piece.instruction()) {
            Some(mut start) => {
                start
                    .extend_from_command_view(piece)
                    .map_err(|_| Status::WrongLength)?;
                start
            }
            None => piece.to_owned().map_err(|_| Status::WrongLength)?,
        };
        if piece.class().chain().not_the_last() {
            self.chain = Some(command);
            return Ok(status_word(Status::Success).to_vec());
        }
        let reply = match apdu.starts_with(&SELECT) && piece.data() == PIV_RID {
            true => self.applet.send(SELECT, &PIV_AID)?,
            false => self.applet.call(command.as_view())?,
        };
        Ok(self.respond(reply, piece.expected()))
    }

    /// Sends as much of `reply` as the reader expects, and keeps the rest.
    fn respond(&mut self, mut reply: Vec<u8>, expected: usize) -> Vec<u8> {
        let limit = if expected == 0 {
            SHORT_RESPONSE
        } else {
            expected
        };
        self.unread = reply.split_off(limit.min(reply.len()));
        let status = match self.unread.len() {
            0 => Status::Success,
            // A count of zero stands for 256 or more.
            left => Status::MoreAvailable(u8::try_from(left).unwrap_or(0)),
        };
        reply.extend(status_word(status));
        reply
    }
}

impl vpicc::VSmartCard for Card<'_> {
    fn power_off(&mut self) {
        self.reset();
    }

    /// As on a real card, the login does not survive.
    fn reset(&mut self) {
        self.chain = None;
        self.unread.clear();
        if let Err(status) = self.applet.send(LOG_OUT, &[]) {
            eprintln!("piv-card: cannot log out: {status:?}");
        }
    }

    fn execute(&mut self, apdu: &[u8]) -> Vec<u8> {
        self.exchange(apdu)
            .unwrap_or_else(|status| status_word(status).to_vec())
    }
}

fn status_word(status: Status) -> [u8; 2] {
    u16::from(status).to_be_bytes()
}
