//! Commands on a real pseudo-terminal.

use rexpect::session::PtySession;

use super::Sandbox;

impl Sandbox {
    pub fn terminal(&self, script: &str) -> PtySession {
        let mut command = self.command(&format!("stty cols 60 rows 24\n{script}"));
        command.envs([("TERM", "xterm"), ("PAGER", "cat")]);
        rexpect::session::spawn_command(command, Some(60_000)).unwrap()
    }

    /// All that the script sends to the terminal. rexpect hands over its bytes as Latin-1.
    pub fn screen(&self, script: &str) -> String {
        let bytes: Vec<u8> = self
            .terminal(script)
            .exp_eof()
            .unwrap()
            .chars()
            .map(|c| c as u8)
            .collect();
        String::from_utf8_lossy(&bytes).replace("\r\n", "\n")
    }
}
