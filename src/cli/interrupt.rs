//! Ctrl-C, and the other ways in which a process is asked to end.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts;
use signal_hook::flag::{register, register_conditional_default};

const SIGNALS: &[i32] = &[
    consts::SIGINT,
    consts::SIGTERM,
    #[cfg(unix)]
    consts::SIGHUP,
];

/// A flag that any of them sets. If `second_kills`, a second one ends the process at once.
pub fn flag(second_kills: bool) -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in SIGNALS {
        if second_kills {
            register_conditional_default(signal, flag.clone())?;
        }
        register(signal, flag.clone())?;
    }
    Ok(flag)
}
