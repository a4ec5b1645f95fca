use crate::{
    confirmation::{Confirmation, unproven},
    dpop::{Proof, ProofChecker},
    mtls::CertificateSource,
    refusal::{Offer, Reason},
    request::Request,
    source::{Presented, Scheme},
};

/// How a client must prove that it owns its token: with DPoP, with mutual TLS, or with either. Pass
/// it to [`Guard::binding`](crate::Guard::binding).
///
/// A bound token names a key or a certificate in its `cnf` claim. It is refused if the request has
/// no proof for it, or if you have not turned on that kind of binding. A token that is not bound is
/// refused too, unless you call [`allow_unbound`](Self::allow_unbound).
///
/// ```
/// use jose_oauth::{Binding, mtls::CertificateSource};
///
/// let binding = Binding::mutual_tls(CertificateSource::connection());
/// ```
#[derive(Debug)]
#[must_use]
pub struct Binding {
    dpop: Option<ProofChecker>,
    certificates: Option<CertificateSource>,
    allows_unbound: bool,
}

impl Binding {
    /// Accepts tokens that are bound to a DPoP key.
    pub fn dpop(checker: ProofChecker) -> Self {
        Self { dpop: Some(checker), certificates: None, allows_unbound: false }
    }

    /// Accepts tokens that are bound to the client's certificate.
    pub fn mutual_tls(source: CertificateSource) -> Self {
        Self { dpop: None, certificates: Some(source), allows_unbound: false }
    }

    /// Accepts tokens that are bound to the client's certificate too. A token that is bound in both
    /// ways needs both proofs.
    pub fn or_mutual_tls(self, source: CertificateSource) -> Self {
        Self { certificates: Some(source), ..self }
    }

    /// Also accepts plain bearer tokens, for example while your clients migrate. Anyone who steals
    /// such a token can use it.
    pub fn allow_unbound(self) -> Self {
        Self { allows_unbound: true, ..self }
    }

    pub(crate) fn has_dpop(&self) -> bool {
        self.dpop.is_some()
    }

    pub(crate) fn offer(&self) -> Offer {
        let bearer = self.allows_unbound || self.certificates.is_some();
        Offer { bearer, dpop: self.dpop.as_ref().map(ProofChecker::algorithm_names) }
    }

    /// Checks the token's binding. Returns the DPoP proof, if there is one, which the caller must
    /// still record as used with [`spend`](Self::spend).
    pub(crate) fn check(
        &self,
        bound: Option<Confirmation>,
        presented: Presented<'_>,
        request: &Request<'_>,
    ) -> Result<Option<Proof>, Reason> {
        // The cause goes in the help text, because the message is not logged.
        let refuse = |cause| {
            Err(Reason::Token(unproven("the token's binding does not hold").with_help(cause)))
        };
        let Confirmation { jkt, x5t } = match bound {
            Some(bound) => bound,
            None if self.allows_unbound => Confirmation { jkt: None, x5t: None },
            None => return refuse("the token is not bound to a key or a certificate"),
        };
        match (x5t, &self.certificates) {
            (Some(thumbprint), Some(source)) => source.check(&thumbprint, request)?,
            (Some(_), None) => {
                return refuse("the token is bound to a certificate, and mutual TLS is off");
            }
            (None, _) => {}
        }
        match (jkt, &self.dpop, presented.scheme) {
            (None, _, Scheme::Dpop) => {
                refuse("the token was sent as DPoP, and is not bound to a key")
            }
            (None, ..) => Ok(None),
            (Some(_), None, _) => refuse("the token is bound to a key, and DPoP is off"),
            (Some(_), _, Scheme::Bearer) => {
                refuse("the token is bound to a key, and was sent as Bearer")
            }
            (Some(thumbprint), Some(checker), _) => {
                let proof = checker.examine(request, Some(presented.token))?;
                if proof.key_thumbprint() != thumbprint {
                    return refuse("the token is bound to another key than the proof's");
                }
                Ok(Some(proof))
            }
        }
    }

    pub(crate) async fn spend(&self, proof: &Proof) -> Result<(), Reason> {
        match &self.dpop {
            Some(checker) => checker.spend(proof).await,
            None => Ok(()),
        }
    }
}
