//! A value for a control, as given on the command line.

use crate::description::{Description, FindError};

#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub control: String,
    pub value: f64,
    pub frame: u64,
}

impl Setting {
    /// The control's index. Of several widgets at one address, the last has it, as in Faust's own hosts.
    pub fn resolve(&self, description: &Description, mut warn: impl FnMut(String)) -> Result<usize, FindError> {
        let found = description.find(&self.control)?;
        let address = &description.widgets[found].address;
        let (id, widget) =
            description.widgets.iter().rfind(|(_, widget)| widget.address == *address).expect("it was found");
        if id != found {
            warn(format!("several widgets have the address {address}; only the last is set"));
        }
        if self.value < widget.min || self.value > widget.max {
            warn(format!("{address} goes from {} to {}, so {} is clamped", widget.min, widget.max, self.value));
        }
        Ok(id.as_u32() as usize)
    }
}
