use cryptoki::{
    context::Function,
    error::{Error as Pkcs11Error, RvError},
};
use jose_core::{Error, ErrorCode};

/// A failed step, and what may be done about it.
#[derive(Debug)]
pub(crate) enum Fault {
    /// The operation was refused, and the session can be used again.
    Refused(Error),
    /// The operation failed and is not retried. The session may have an operation still active.
    Spoiled(Error),
    /// Recovery might help. Modules differ too much in their codes to say more: signing after a
    /// logout gives `OBJECT_HANDLE_INVALID`, `HOST_MEMORY` or `USER_NOT_LOGGED_IN`.
    Device(Error),
    /// The module answered `USER_NOT_LOGGED_IN`, whatever state it reports for the session.
    LoggedOut(Error),
    /// The session reports that it has no login, and so a search has not seen everything.
    Blind,
}

impl Fault {
    pub(crate) fn device(message: impl std::fmt::Display) -> Self {
        Self::Device(unavailable(message))
    }

    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Refused(error)
            | Self::Spoiled(error)
            | Self::Device(error)
            | Self::LoggedOut(error) => error,
            Self::Blind => unavailable("the login was lost"),
        }
    }

    /// The same failure, for a step that must not be taken twice.
    pub(crate) fn into_final(self) -> Self {
        Self::Spoiled(self.into_error())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl From<Pkcs11Error> for Fault {
    fn from(error: Pkcs11Error) -> Self {
        use RvError::*;
        let Pkcs11Error::Pkcs11(rv, function) = error else {
            return Self::Spoiled(Error::new(
                ErrorCode::Unsupported,
                format_args!("the module is unusable: {error}"),
            ));
        };
        let because =
            |code, what| Error::new(code, format_args!("{what}: C_{function:?} answered {rv:?}"));
        Self::Spoiled(match rv {
            SignatureInvalid | SignatureLenRange => return Self::Refused(Error::bad_signature()),
            MechanismInvalid
            | MechanismParamInvalid
            | FunctionNotSupported
            | CurveNotSupported
            | DomainParamsInvalid
            | KeySizeRange
            | AttributeTypeInvalid
            | AttributeValueInvalid
            | AttributeReadOnly
            | TemplateIncomplete
            | TemplateInconsistent
            | TokenWriteProtected
            | ActionProhibited
            | SessionReadOnly => because(ErrorCode::Unsupported, "the token cannot do this"),
            UserNotLoggedIn => {
                return Self::LoggedOut(because(ErrorCode::Unavailable, "the token refused"));
            }
            UserTypeInvalid if !matches!(function, Function::Login) => {
                because(ErrorCode::Unsupported, "the token leaves this to its administrator")
                    .with_help("use the vendor's tool")
            }
            // The second is how tpm2-pkcs11 says it.
            DataLenRange | BufferTooSmall
                if matches!(function, Function::Sign | Function::SignFinal | Function::Verify) =>
            {
                because(ErrorCode::Unsupported, "the token cannot take a message of this length")
            }
            KeyFunctionNotPermitted | KeyTypeInconsistent => {
                because(ErrorCode::Key, "the key may not be used for this")
            }
            PinLocked | PinExpired | UserPinNotInitialized => {
                because(ErrorCode::Pin, "the PIN cannot be used")
            }
            // Someone said no, and should not be asked again at once.
            FunctionCanceled | FunctionRejected => {
                because(ErrorCode::Unavailable, "the operation was cancelled")
            }
            DataInvalid | ArgumentsBad => {
                because(ErrorCode::Unavailable, "the token refused the request")
            }
            _ => return Self::Device(because(ErrorCode::Unavailable, "the token failed")),
        })
    }
}

pub(crate) fn unavailable(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, message)
}

/// The module's return value, if that is what `outcome` failed with.
pub(crate) fn rv<T>(outcome: &Result<T, Pkcs11Error>) -> Option<RvError> {
    match outcome {
        Err(Pkcs11Error::Pkcs11(rv, _)) => Some(*rv),
        _ => None,
    }
}

/// Whether the module rejected the attributes of a new object, and so made none.
pub(crate) fn is_template_error<T>(outcome: &Result<T, Pkcs11Error>) -> bool {
    use RvError::*;
    matches!(
        rv(outcome),
        Some(
            AttributeReadOnly
                | AttributeTypeInvalid
                | AttributeValueInvalid
                | TemplateIncomplete
                | TemplateInconsistent
        )
    )
}
