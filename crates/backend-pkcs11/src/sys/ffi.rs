//! The calls into a module: all of this crate's `unsafe` code.
//!
//! It uses `cryptoki`'s types but not its `Session`, which calls `C_Sign` twice, has no room for a
//! context login, and closes its number on drop even when that has become another session's.
//!
//! Every call is sound for the same reasons. The library is never unloaded, it was initialised for
//! use from many threads, handles are plain numbers that it validates, and each pointer is to a
//! live value of the length passed with it.

use std::{ffi::CStr, path::Path, ptr};

use cryptoki::{
    context::{Function, Info},
    error::{Error, Result, Rv, RvError},
    mechanism::Mechanism,
    object::Attribute,
    slot::{SlotInfo, TokenInfo},
};
use cryptoki_sys::*;

use super::{process, turnstile::Turnstile};
use crate::quirks;

pub(crate) type Slot = CK_SLOT_ID;
pub(crate) type Session = CK_SESSION_HANDLE;
pub(crate) type Handle = CK_OBJECT_HANDLE;

/// Far above any certificate or list; it stops a module that reports a wild length.
const MAX_LEN: usize = 1 << 20;

macro_rules! call {
    ($api:expr, $function:ident, $name:ident($($argument:expr),*)) => {{
        let function = $api.0.$name.ok_or(Error::NullFunctionPointer)?;
        let entered = $api.1.pass().and_then(|turn| Some((turn, process::enter()?)));
        let _entered = entered.ok_or(Error::Pkcs11(RvError::FunctionCanceled, Function::$function))?;
        // SAFETY: see the top of `ffi.rs`.
        Rv::from(unsafe { function($($argument),*) }).into_result(Function::$function)
    }};
}

#[cfg(feature = "jwe")]
mod encryption;
#[cfg(any(feature = "jwe", feature = "wrap"))]
mod wrapping;

#[cfg(any(feature = "jwe", feature = "wrap"))]
pub(crate) use self::wrapping::Wrapping;

pub(crate) struct Api(CK_FUNCTION_LIST, Turnstile);

impl Api {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        type GetFunctionList = unsafe extern "C" fn(*mut *mut CK_FUNCTION_LIST) -> CK_RV;
        let mut list = ptr::null_mut();
        // SAFETY: the caller named this file as a PKCS#11 module, which fixes the symbol's type.
        // The library is leaked, so its functions stay valid.
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path)?));
            Rv::from(library.get::<GetFunctionList>(b"C_GetFunctionList\0")?(&mut list))
                .into_result(Function::GetFunctionList)?;
            list.as_ref()
                .map(|list| Self(*list, Turnstile::new(quirks::takes_one_call_at_a_time(path))))
                .ok_or(Error::NullFunctionPointer)
        }
    }

    pub(crate) fn initialize(&self, reserved: Option<&'static CStr>) -> Result<()> {
        let mut args = CK_C_INITIALIZE_ARGS { flags: CKF_OS_LOCKING_OK, ..Default::default() };
        args.pReserved = reserved.map_or(ptr::null_mut(), |text| text.as_ptr().cast_mut().cast());
        call!(self, Initialize, C_Initialize((&raw mut args).cast()))
    }

    pub(crate) fn finalize(&self) -> Result<()> {
        call!(self, Finalize, C_Finalize(ptr::null_mut()))
    }

    pub(crate) fn info(&self) -> Result<Info> {
        let mut info = CK_INFO::default();
        call!(self, GetInfo, C_GetInfo(&mut info))?;
        info.try_into()
    }

    pub(crate) fn slots(&self) -> Result<Vec<Slot>> {
        sized(|out, len| call!(self, GetSlotList, C_GetSlotList(CK_TRUE, out, len)))
    }

    pub(crate) fn slot_info(&self, slot: Slot) -> Result<SlotInfo> {
        let mut info = CK_SLOT_INFO::default();
        call!(self, GetSlotInfo, C_GetSlotInfo(slot, &mut info)).map(|()| info.into())
    }

    pub(crate) fn token_info(&self, slot: Slot) -> Result<TokenInfo> {
        let mut info = CK_TOKEN_INFO::default();
        call!(self, GetTokenInfo, C_GetTokenInfo(slot, &mut info))?;
        // The clock is of no use here, and `cryptoki` cannot read opencryptoki's.
        info.flags &= !CKF_CLOCK_ON_TOKEN;
        info.try_into()
    }

    pub(crate) fn mechanisms(&self, slot: Slot) -> Result<Vec<CK_MECHANISM_TYPE>> {
        sized(|out, len| call!(self, GetMechanismList, C_GetMechanismList(slot, out, len)))
    }

    pub(crate) fn open_session(&self, slot: Slot, flags: CK_FLAGS) -> Result<Session> {
        let (flags, mut session) = (CKF_SERIAL_SESSION | flags, 0);
        call!(self, OpenSession, C_OpenSession(slot, flags, ptr::null_mut(), None, &mut session))?;
        Ok(session)
    }

    pub(crate) fn close_session(&self, session: Session) -> Result<()> {
        call!(self, CloseSession, C_CloseSession(session))
    }

    pub(crate) fn is_logged_in(&self, session: Session) -> Result<bool> {
        let mut info = CK_SESSION_INFO::default();
        call!(self, GetSessionInfo, C_GetSessionInfo(session, &mut info))?;
        Ok(matches!(info.state, CKS_RO_USER_FUNCTIONS | CKS_RW_USER_FUNCTIONS))
    }

    pub(crate) fn login(
        &self,
        session: Session,
        user: CK_USER_TYPE,
        pin: Option<&[u8]>,
    ) -> Result<()> {
        let (pin, len) = pin.map_or(Ok((ptr::null_mut(), 0)), input)?;
        call!(self, Login, C_Login(session, user, pin, len))
    }

    pub(crate) fn find(&self, session: Session, template: &[Attribute]) -> Result<Vec<Handle>> {
        let (mut raw, len) = attributes(template)?;
        call!(self, FindObjectsInit, C_FindObjectsInit(session, raw.as_mut_ptr(), len))?;
        let (mut found, mut batch, mut count) = (Vec::new(), [0; 64], 1);
        while count > 0 && found.len() < MAX_LEN {
            call!(self, FindObjects, C_FindObjects(session, batch.as_mut_ptr(), 64, &mut count))?;
            found.extend(batch.iter().take(count.try_into()?));
        }
        call!(self, FindObjectsFinal, C_FindObjectsFinal(session)).map(|()| found)
    }

    pub(crate) fn attribute(
        &self,
        session: Session,
        object: Handle,
        kind: CK_ATTRIBUTE_TYPE,
    ) -> Result<Vec<u8>> {
        sized(|out: *mut u8, len| {
            let mut raw = CK_ATTRIBUTE { type_: kind, pValue: out.cast(), ulValueLen: *len };
            call!(self, GetAttributeValue, C_GetAttributeValue(session, object, &mut raw, 1))?;
            *len = raw.ulValueLen;
            Ok(())
        })
    }

    pub(crate) fn create(&self, session: Session, template: &[Attribute]) -> Result<Handle> {
        let ((mut raw, len), mut object) = (attributes(template)?, 0);
        call!(self, CreateObject, C_CreateObject(session, raw.as_mut_ptr(), len, &mut object))
            .map(|()| object)
    }

    pub(crate) fn destroy(&self, session: Session, object: Handle) -> Result<()> {
        call!(self, DestroyObject, C_DestroyObject(session, object))
    }

    pub(crate) fn generate(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        template: &[Attribute],
    ) -> Result<Handle> {
        let ((mut raw, len), mut key) = (attributes(template)?, 0);
        call!(
            self,
            GenerateKey,
            C_GenerateKey(session, &mut how.into(), raw.as_mut_ptr(), len, &mut key)
        )?;
        Ok(key)
    }

    /// Returns the private key, and then the public one.
    pub(crate) fn generate_pair(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        [public, private]: [&[Attribute]; 2],
    ) -> Result<[Handle; 2]> {
        let ((mut public, m), (mut private, n)) = (attributes(public)?, attributes(private)?);
        let (public, private) = (public.as_mut_ptr(), private.as_mut_ptr());
        let mut made = [0; 2];
        let [key, half] = &mut made;
        call!(
            self,
            GenerateKeyPair,
            C_GenerateKeyPair(session, &mut how.into(), public, m, private, n, half, key)
        )?;
        Ok(made)
    }

    pub(crate) fn sign_init(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        key: Handle,
    ) -> Result<()> {
        call!(self, SignInit, C_SignInit(session, &mut how.into(), key))
    }

    pub(crate) fn sign(&self, session: Session, data: &[u8]) -> Result<Vec<u8>> {
        let (data, data_len) = input(data)?;
        short(|out, len| call!(self, Sign, C_Sign(session, data, data_len, out, len)))
    }

    pub(crate) fn sign_update(&self, session: Session, data: &[u8]) -> Result<()> {
        let (data, len) = input(data)?;
        call!(self, SignUpdate, C_SignUpdate(session, data, len))
    }

    pub(crate) fn sign_final(&self, session: Session) -> Result<Vec<u8>> {
        short(|out, len| call!(self, SignFinal, C_SignFinal(session, out, len)))
    }

    pub(crate) fn verify_init(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        key: Handle,
    ) -> Result<()> {
        call!(self, VerifyInit, C_VerifyInit(session, &mut how.into(), key))
    }

    pub(crate) fn verify(&self, session: Session, data: &[u8], signature: &[u8]) -> Result<()> {
        let ((data, m), (signature, n)) = (input(data)?, input(signature)?);
        call!(self, Verify, C_Verify(session, data, m, signature, n))
    }

    pub(crate) fn verify_update(&self, session: Session, data: &[u8]) -> Result<()> {
        let (data, len) = input(data)?;
        call!(self, VerifyUpdate, C_VerifyUpdate(session, data, len))
    }

    pub(crate) fn verify_final(&self, session: Session, signature: &[u8]) -> Result<()> {
        let (signature, len) = input(signature)?;
        call!(self, VerifyFinal, C_VerifyFinal(session, signature, len))
    }
}

/// Call this after initialising a module. Handlers run in reverse, so ours empties the module of
/// threads before the module's own tear it down.
pub(crate) fn guard_exit() {
    // SAFETY: the handler takes no arguments and does not unwind.
    unsafe { libc::atexit(process::drain) };
}

/// PKCS#11 declares its inputs mutable, and never writes to them.
fn input(bytes: &[u8]) -> Result<(*mut u8, CK_ULONG)> {
    Ok((bytes.as_ptr().cast_mut(), bytes.len().try_into()?))
}

fn attributes(template: &[Attribute]) -> Result<(Vec<CK_ATTRIBUTE>, CK_ULONG)> {
    Ok((template.iter().map(CK_ATTRIBUTE::from).collect(), template.len().try_into()?))
}

/// Asks for the length, and then for the content (PKCS#11 §5.2).
fn sized<T: Clone + Default>(
    mut call: impl FnMut(*mut T, &mut CK_ULONG) -> Result<()>,
) -> Result<Vec<T>> {
    let mut len = 0;
    call(ptr::null_mut(), &mut len)?;
    if len == 0 { Ok(Vec::new()) } else { fill(&mut len, &mut call) }
}

/// Saves the round trip for the length: there is room for the longest signature, ML-DSA-87's.
fn short(mut call: impl FnMut(*mut u8, &mut CK_ULONG) -> Result<()>) -> Result<Vec<u8>> {
    const ROOM: CK_ULONG = 4627;
    let mut len = ROOM;
    match fill(&mut len, &mut call) {
        Err(Error::Pkcs11(RvError::BufferTooSmall, _)) if len > ROOM => fill(&mut len, &mut call),
        outcome => outcome,
    }
}

fn fill<T: Clone + Default>(
    len: &mut CK_ULONG,
    call: &mut impl FnMut(*mut T, &mut CK_ULONG) -> Result<()>,
) -> Result<Vec<T>> {
    let room =
        usize::try_from(*len).ok().filter(|room| *room <= MAX_LEN).ok_or(Error::InvalidValue)?;
    let mut out = vec![T::default(); room];
    call(out.as_mut_ptr(), len)?;
    out.truncate((*len).try_into()?);
    Ok(out)
}
