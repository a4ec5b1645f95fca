//! The functions that the proxy watches. The others go straight to the real module.

use std::{ffi::c_void, slice, thread, time::Duration};

use cryptoki_sys::{CK_OBJECT_HANDLE as Object, CK_SESSION_HANDLE as Session, *};
use jose_core::{Curve, ecdsa};

use crate::{
    REAL,
    state::{LOGGED_IN, SESSIONS, gate, get, is, update},
    template::Template,
};

const BAD_SLOT: CK_SLOT_ID = 0x7fff_fff0;
/// What is "typed" at the PIN pad.
const PAD_PIN: &[u8] = b"test-pin";

/// Defines each function around its body, in which `$real` is the real module's.
macro_rules! functions {
    ($real:ident; $(fn $name:ident($($argument:ident: $type:ty),*) $body:block)*) => {
        pub(crate) fn list() -> CK_FUNCTION_LIST {
            $(#[allow(non_snake_case)]
            unsafe extern "C" fn $name($($argument: $type),*) -> CK_RV {
                let $real = REAL.$name.unwrap();
                gate(stringify!($name), || $body)
            })*
            CK_FUNCTION_LIST { $($name: Some($name),)* ..*REAL }
        }
    };
}

functions! {
    real;

    fn C_Initialize(args: *mut c_void) {
        let down = get("down");
        update("dead", |_| down);
        real(args)
    }

    fn C_Finalize(reserved: *mut c_void) {
        SESSIONS.lock().clear();
        real(reserved)
    }

    fn C_GetInfo(info: *mut CK_INFO) {
        let rv = real(info);
        pad([&mut (*info).manufacturerID, &mut (*info).libraryDescription]);
        rv
    }

    fn C_GetSlotInfo(slot: CK_SLOT_ID, info: *mut CK_SLOT_INFO) {
        let rv = real(slot, info);
        pad([&mut (*info).manufacturerID, &mut (*info).slotDescription]);
        rv
    }

    fn C_GetSlotList(present: CK_BBOOL, slots: *mut CK_SLOT_ID, count: *mut CK_ULONG) {
        if is("dead") || is("removed") {
            *count = 0;
            return CKR_OK;
        }
        if !is("bad_slot") {
            return real(present, slots, count);
        }
        let rest = slots.as_mut().map_or(slots, |first| {
            *first = BAD_SLOT;
            slots.add(1)
        });
        let rv = real(present, rest, count);
        *count += 1;
        rv
    }

    fn C_GetTokenInfo(slot: CK_SLOT_ID, info: *mut CK_TOKEN_INFO) {
        let (rv, info) = (real(slot, info), &mut *info);
        info.flags = (info.flags | get("set_flags") as CK_FLAGS) & !(get("clear_flags") as CK_FLAGS);
        info.ulMaxSessionCount = get("stated_limit") as CK_ULONG;
        pad([&mut info.label, &mut info.manufacturerID, &mut info.model]);
        if is("bad_slot") {
            info.flags |= CKF_CLOCK_ON_TOKEN;
            info.utcTime = *b"12:34:56        ";
        }
        rv
    }

    fn C_GetMechanismList(slot: CK_SLOT_ID, list: *mut CK_MECHANISM_TYPE, count: *mut CK_ULONG) {
        let rv = real(slot, list, count);
        if rv == CKR_OK && !list.is_null() {
            let hidden = (get("hide_mechanism") as CK_MECHANISM_TYPE).wrapping_sub(1);
            let listed = slice::from_raw_parts_mut(list, *count as usize);
            listed.iter_mut().filter(|mechanism| **mechanism == hidden).for_each(|mechanism| *mechanism = CKM_VENDOR_DEFINED);
        }
        rv
    }

    fn C_OpenSession(slot: CK_SLOT_ID, flags: CK_FLAGS, data: *mut c_void, notify: CK_NOTIFY, session: *mut Session) {
        let mut sessions = SESSIONS.lock();
        if is("session_limit") && sessions.len() as u64 >= get("session_limit") {
            update("sessions_refused", |refused| refused + 1);
            return CKR_SESSION_COUNT;
        }
        let rv = real(slot, flags, data, notify, session);
        if rv == CKR_OK {
            sessions.insert(*session);
            LOGGED_IN.lock().remove(&*session);
            update("most_sessions", |most| most.max(sessions.len() as u64));
        }
        rv
    }

    fn C_CloseSession(session: Session) {
        SESSIONS.lock().remove(&session);
        real(session)
    }

    fn C_GetSessionInfo(session: Session, info: *mut CK_SESSION_INFO) {
        let rv = real(session, info);
        if lacks_login(session) == 2 {
            (*info).state = CKS_RW_PUBLIC_SESSION;
        }
        rv
    }

    fn C_Login(session: Session, user: CK_USER_TYPE, pin: *mut u8, len: CK_ULONG) {
        if user == CKU_CONTEXT_SPECIFIC {
            update("authenticated", |_| session as u64);
        }
        let rv = match pin.is_null() {
            true => real(session, user, PAD_PIN.as_ptr().cast_mut(), PAD_PIN.len() as CK_ULONG),
            false => real(session, user, pin, len),
        };
        match rv {
            CKR_OK | CKR_USER_ALREADY_LOGGED_IN if is("own_logins") && LOGGED_IN.lock().insert(session) => CKR_OK,
            _ => rv,
        }
    }

    fn C_CreateObject(session: Session, template: *mut CK_ATTRIBUTE, count: CK_ULONG, made: *mut Object) {
        match Template::read(template, count) {
            template if is("no_public") && template.is_of(CKO_PUBLIC_KEY) => CKR_ATTRIBUTE_VALUE_INVALID,
            template if is("no_clear_keys") && template.is_of(CKO_PRIVATE_KEY) => CKR_TEMPLATE_INCONSISTENT,
            template => template.pass(|template, count| real(session, template, count, made)),
        }
    }

    fn C_GenerateKey(session: Session, how: *mut CK_MECHANISM, template: *mut CK_ATTRIBUTE, count: CK_ULONG, made: *mut Object) {
        Template::read(template, count).pass(|template, count| real(session, how, template, count, made))
    }

    fn C_GenerateKeyPair(
        session: Session, how: *mut CK_MECHANISM, public: *mut CK_ATTRIBUTE, m: CK_ULONG,
        private: *mut CK_ATTRIBUTE, n: CK_ULONG, half: *mut Object, key: *mut Object
    ) {
        if lacks_login(session) > 0 {
            return CKR_USER_NOT_LOGGED_IN;
        }
        Template::read(public, m).pass(|public, m| {
            Template::read(private, n).pass(|private, n| real(session, how, public, m, private, n, half, key))
        })
    }

    fn C_DestroyObject(session: Session, object: Object) {
        real(session, object)
    }

    fn C_FindObjectsInit(session: Session, template: *mut CK_ATTRIBUTE, count: CK_ULONG) {
        match lacks_login(session) {
            1 => CKR_USER_NOT_LOGGED_IN,
            _ => real(session, template, count),
        }
    }

    fn C_FindObjects(session: Session, objects: *mut Object, room: CK_ULONG, count: *mut CK_ULONG) {
        let rv = real(session, objects, room, count);
        if lacks_login(session) == 2 {
            *count = 0;
        }
        if rv == CKR_OK {
            slice::from_raw_parts_mut(objects, *count as usize).iter_mut().for_each(|object| *object ^= mark(session));
        }
        rv
    }

    fn C_GetAttributeValue(session: Session, object: Object, template: *mut CK_ATTRIBUTE, count: CK_ULONG) {
        if [CKA_VALUE, CKA_PRIVATE_EXPONENT, CKA_PRIME_1, CKA_PRIME_2, CKA_SEED].contains(&(*template).type_) {
            update("secret_reads", |reads| reads + 1);
        }
        match is("fail_attribute") && (*template).type_ == get("fail_attribute") as CK_ATTRIBUTE_TYPE {
            true => CKR_GENERAL_ERROR,
            false => real(session, object ^ mark(session), template, count),
        }
    }

    fn C_SignInit(session: Session, mechanism: *mut CK_MECHANISM, key: Object) {
        update("mechanism", |_| (*mechanism).mechanism as _);
        if is("authenticated") {
            update("overlaps", |overlaps| overlaps + 1);
        }
        real(session, mechanism, key ^ mark(session))
    }

    fn C_Sign(session: Session, data: *mut u8, data_len: CK_ULONG, out: *mut u8, len: *mut CK_ULONG) {
        let rv = real(session, data, data_len, out, len);
        update("authenticated", |holder| if holder == session as u64 { 0 } else { holder });
        if is("missed_touch") {
            thread::sleep(Duration::from_millis(get("missed_touch")));
            return CKR_USER_NOT_LOGGED_IN;
        }
        if rv == CKR_OK && is("der") && !out.is_null() && *len == 64 {
            let der = ecdsa::jose_to_der(Curve::P256, slice::from_raw_parts(out, 64)).unwrap();
            out.copy_from(der.as_ptr(), der.len());
            *len = der.len() as CK_ULONG;
        }
        rv
    }

    fn C_SignUpdate(session: Session, data: *mut u8, len: CK_ULONG) {
        real(session, data, len)
    }

    fn C_Decrypt(session: Session, data: *mut u8, data_len: CK_ULONG, out: *mut u8, len: *mut CK_ULONG) {
        real(session, data, data_len, out, len)
    }

    fn C_DecryptInit(session: Session, mechanism: *mut CK_MECHANISM, key: Object) {
        // A failure that stood in for `C_Decrypt` has left its operation active.
        match real(session, mechanism, key) {
            CKR_OPERATION_ACTIVE if is("fail.C_Decrypt") => CKR_OK,
            rv => rv,
        }
    }

    fn C_DeriveKey(session: Session, mechanism: *mut CK_MECHANISM, key: Object, template: *mut CK_ATTRIBUTE, len: CK_ULONG, made: *mut Object) {
        real(session, mechanism, key, template, len, made)
    }

    fn C_WrapKey(session: Session, mechanism: *mut CK_MECHANISM, key: Object, inner: Object, out: *mut u8, len: *mut CK_ULONG) {
        if is("other_padding") && (*mechanism).mechanism == CKM_AES_KEY_WRAP_PAD {
            (*mechanism).mechanism = CKM_AES_KEY_WRAP;
        }
        real(session, mechanism, key, inner, out, len)
    }

    fn C_UnwrapKey(session: Session, mechanism: *mut CK_MECHANISM, key: Object, data: *mut u8, data_len: CK_ULONG, template: *mut CK_ATTRIBUTE, len: CK_ULONG, made: *mut Object) {
        real(session, mechanism, key, data, data_len, template, len, made)
    }

    fn C_VerifyInit(session: Session, mechanism: *mut CK_MECHANISM, key: Object) {
        real(session, mechanism, key ^ mark(session))
    }

    fn C_Verify(session: Session, data: *mut u8, data_len: CK_ULONG, signature: *mut u8, len: CK_ULONG) {
        real(session, data, data_len, signature, len)
    }
}

/// Mixed into object handles, so that another session's come out as nonsense.
fn mark(session: Session) -> Object {
    if is("own_handles") { session << 16 } else { 0 }
}

/// The value of `own_logins`, for a session that has not logged in itself.
fn lacks_login(session: Session) -> u64 {
    if LOGGED_IN.lock().contains(&session) { 0 } else { get("own_logins") }
}

fn pad<const N: usize>(fields: [&mut [u8]; N]) {
    for field in fields.into_iter().filter(|_| is("nul_padding")) {
        field.iter_mut().rev().take_while(|byte| **byte == b' ').for_each(|byte| *byte = 0);
    }
}
