//! A real terminal: tmux.

use super::command::{ATTACCA, Outcome};
use super::{Project, wait_until};

pub struct Terminal<'a>(&'a Project);

impl<'a> Terminal<'a> {
    /// Runs attacca in a shell at 80×24, on a tmux server of its own.
    pub fn open(project: &'a Project, arguments: &str) -> Terminal<'a> {
        Terminal::open_with(project, "", arguments)
    }

    /// With variables for its environment.
    pub fn open_with(project: &'a Project, variables: &str, arguments: &str) -> Terminal<'a> {
        let script = format!(
            "stty -g > before; {variables} {ATTACCA} {arguments}; code=$?; stty -g > after; echo exit $code; read line"
        );
        let terminal = Terminal(project);
        terminal.tmux(&["new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", &script]);
        terminal
    }

    pub fn tmux(&self, arguments: &[&str]) -> String {
        Outcome::of(self.0.command("tmux", "-u -f /dev/null -S socket").args(arguments)).is(0, &[]).stdout
    }

    pub fn keys(&self, keys: &str) {
        keys.split(' ').for_each(|key| drop(self.tmux(&["send-keys", key])));
    }

    pub fn shows(&self, text: &str) -> String {
        let mut screen = String::new();
        wait_until(&format!("`{text}` on the screen"), || {
            screen = self.tmux(&["capture-pane", "-p"]);
            screen.contains(text)
        });
        screen
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        _ = self.0.command("tmux", "-S socket kill-server").status();
    }
}
