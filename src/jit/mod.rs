//! Turns a schedule into machine code, and runs it. Makes no decisions about what runs when.

mod code;
mod functions;
mod isa;
mod lower;
mod machine;
#[cfg(test)]
mod tests;

use attacca_runtime::{Processor, Sample};

pub use isa::Isa;

use crate::analysis::Settings;
use crate::circuit::Circuit;
use crate::diagnostic::Diagnostic;
use crate::schedule::{Schedule, Target, schedule};
use crate::tables::Filled;
use code::Code;
use machine::Machine;

/// How to compile.
pub struct Jit {
    pub isa: Isa,
    pub settings: Settings,
    /// Allows rewrites that change rounding.
    pub fast: bool,
}

impl Jit {
    pub fn schedule(&self, circuit: &Circuit) -> Result<Schedule, Diagnostic> {
        schedule(circuit, self.settings, Target { vector_registers: self.isa.vector_registers(), fast: self.fast })
    }

    pub fn assembly(&self, schedule: &Schedule) -> Result<String, Diagnostic> {
        code::listing(self, schedule)
    }

    pub fn load<S: Sample>(&self, schedule: &Schedule) -> Result<Box<dyn Processor<S>>, Diagnostic> {
        self.build(schedule, &mut Filled::new())
    }

    fn build<S: Sample>(
        &self,
        schedule: &Schedule,
        filled: &mut Filled<S>,
    ) -> Result<Box<dyn Processor<S>>, Diagnostic> {
        // Memory is cleared and tables are filled while the other core starts on the code.
        let (code, memory) = Code::compile(self, schedule, || {
            let mut memory = machine::Memory::new(&schedule.layout, self.settings)?;
            for &(offset, table) in &schedule.layout.tables {
                let store = |index, number| memory.write(offset + index * size_of::<S>(), number);
                filled.fill(
                    &schedule.circuit.tables[table],
                    |generator, filled| self.build(&self.schedule(generator)?, filled),
                    store,
                )?;
            }
            Ok::<_, Diagnostic>(memory)
        });
        Ok(Box::new(Machine::new(self, schedule, code?, memory?)))
    }
}
